"""Prints, as JSON, what VTK finds at each point of the given files. Needs nothing but VTK, of any version."""

import json
import sys

from vtkmodules.vtkIOHDF import vtkHDFReader


def contents(path):
    reader = vtkHDFReader()
    reader.SetFileName(path)
    reader.Update()
    image = reader.GetOutput()
    data = image.GetPointData()
    arrays = [data.GetArray(n) for n in range(data.GetNumberOfArrays())]
    fields = {a.GetName(): [a.GetTuple(n) for n in range(a.GetNumberOfTuples())] for a in arrays}
    return {"points": [image.GetPoint(n) for n in range(image.GetNumberOfPoints())], "fields": fields}


if __name__ == "__main__":
    json.dump([contents(path) for path in sys.argv[1:]], sys.stdout)
