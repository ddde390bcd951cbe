"""The rules of the code's shape, and the promise that released names keep working."""

import ast
import inspect
import tomllib

import fastgamma as fg
from fastgamma.cli.arguments import parser
from tests.support import ROOT, python


def public_objects():
    for module, prefix in ((fg, ""), (fg.terms, "terms.")):
        for name in set(module.__all__) - {"__version__"}:
            item = getattr(module, name)
            yield prefix + name, item
            for member, value in vars(item).items() if isinstance(item, type) else ():
                if not member.startswith("_") and (callable(value) or hasattr(value, "__get__")):
                    yield f"{name}.{member}", value


def public_interface():
    """A line for each name, argument and flag. An argument that can be given by position has its place."""
    for name, item in public_objects():
        yield name
        yield from (f"{name}.{field}" for field in getattr(item, "__dataclass_fields__", ()) if field[0] != "_")
        if inspect.isfunction(item) or item in (fg.Component, fg.Solid):
            for place, parameter in enumerate(inspect.signature(item).parameters.values()):
                if parameter.name != "self" and "VAR" not in parameter.kind.name:
                    by_position = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
                    yield f"{name}({parameter.name}{by_position})"
    for name, command in parser()._subparsers._group_actions[0].choices.items():
        yield from (
            f"fastgamma {name} {flag}" for flag in command._option_string_actions if flag not in ("-h", "--help")
        )


def test_the_public_interface_is_the_listed_one():
    """Lines may be added to the list, but none that has been released may be removed."""
    assert set(public_interface()) == set((ROOT / "tests/fixtures/public_interface.txt").read_text().splitlines())


def test_every_public_name_has_a_docstring():
    assert [name for name, item in public_objects() if not item.__doc__ or item.__doc__.startswith(f"{name}(")] == []


def test_the_kernels_import_neither_the_facade_nor_its_libraries():
    for path in (ROOT / "kernels").rglob("*.py"):
        depth = len(path.relative_to(ROOT / "kernels").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module or ""] if isinstance(node, ast.ImportFrom) else [n.name for n in node.names]
                assert getattr(node, "level", 0) <= depth, path
                assert not {name.partition(".")[0] for name in modules} & {"fastgamma", "pandas", "scipy"}, path


def foreign_private_names(tree):
    nodes = [*ast.walk(tree)]
    own = {"_replace", "_asdict", "_make", "_fields", "_getframe", "_exit"}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - own
    used |= {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    return {name for name in used if name.startswith("_") and not name.endswith("__")}


def test_no_module_reads_the_private_parts_of_another():
    assert foreign_private_names(ast.parse("from a import _b\nc._d = c._e")) == {"_b", "_e"}
    for path in (*(ROOT / "fastgamma").rglob("*.py"), *(ROOT / "kernels").rglob("*.py")):
        assert not foreign_private_names(ast.parse(path.read_text(encoding="utf-8"))), path


def test_heavy_libraries_wait_until_they_are_needed():
    loaded = python("import sys, fastgamma.cli.main; print(*sys.modules)").split()
    heavy = {"pandas", "scipy.stats", "scipy.optimize", "pint", "matplotlib", "openpyxl", "chemicals", "distributed"}
    assert "fastgamma.api.fit" in loaded
    assert not heavy.intersection(loaded)


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    folders = [path.parent.relative_to(ROOT) for top in ("fastgamma", "kernels") for path in (ROOT / top).rglob("*.py")]
    names = {".".join(("fastgamma", *folder.parts)).replace("fastgamma.fastgamma", "fastgamma") for folder in folders}
    assert names <= set(listed)
