"""Pure functions of the model's formulas. None of them sees a simulation."""
