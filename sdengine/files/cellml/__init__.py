"""CellML files as Myokit models.

Myokit reads them, but only if they are valid and have no imports, and published files are often neither. So each file
is tidied (`document.py`), libcellml follows the imports (`imports.py`), and the whole is put as one plain CellML 2
model, with nothing left in it that Myokit would misread (`reader.py`).
"""
