"""No files of the package import each other in a circle."""

import ast
import graphlib
import pickle
from pathlib import Path

import gfmat

FILES = {path.stem: path for path in Path(gfmat.__file__).parent.glob("*.py")}


def imported_by(path):
    """Yields the files that one imports, be it at its top, within a function or only for a type checker."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = ".".join(filter(None, ["gfmat" if node.level else None, node.module]))
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, inner, *_ in (f"{name}.".split(".") for name in names):
            if package == "gfmat" and inner != "_native":
                yield inner if inner in FILES else "__init__"


def test_no_files_import_each_other_in_a_circle():
    imports = {name: set(imported_by(path)) for name, path in FILES.items()}
    assert {"_call", "_algebra"} <= imports["_matrix"] and "_public" in imports["__init__"]
    graphlib.TopologicalSorter(imports).prepare()


def test_a_function_that_is_sent_to_another_process_gives_a_matrix_for_a_path(fresh_python):
    gfmat.convert([[1, 1], [0, 1]], "a.gfm")
    script = f"import pickle; print(pickle.loads({pickle.dumps(gfmat.transpose)})('a.gfm').tolist())"
    assert fresh_python(script) == "[[1, 0], [1, 1]]\n"
