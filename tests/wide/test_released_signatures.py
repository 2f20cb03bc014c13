"""Every function, class and method that a release offered still takes the same arguments."""

import ast
import inspect
from importlib import import_module


def calls_of(function, is_method):
    """The longest positional call, the longest by keyword, and the shortest, as names."""
    arguments = function.args
    positional = [each.arg for each in arguments.posonlyargs + arguments.args][is_method:]
    keywords = [each.arg for each in arguments.kwonlyargs]
    needed = [
        name for name, value in zip(keywords, arguments.kw_defaults, strict=True) if value is None
    ]
    fewest = positional[: len(positional) - len(arguments.defaults)]
    unnamed = len(arguments.posonlyargs)
    by_name = positional[:unnamed], positional[unnamed:] + keywords
    return [(positional, keywords), by_name, (fewest, needed)]


def fields_of(node):
    fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
    fields = [each for each in fields if "ClassVar" not in ast.unparse(each.annotation)]
    names = [each.target.id for each in fields]
    return [(names, []), ([], names), ([each.target.id for each in fields if not each.value], [])]


def refusals(thing, calls, is_method=False):
    signature = inspect.signature(getattr(thing, "py_func", thing))
    for positional, keywords in calls:
        try:
            bound = signature.bind(*["self"] * is_method, *positional, **dict.fromkeys(keywords))
        except TypeError as error:
            yield str(error)
            continue
        for name, value in bound.arguments.items():
            if value in positional and value != name:
                yield f"{value} is now taken as {name}"


def class_problems(node, today):
    if "dataclass" in "".join(map(ast.unparse, node.decorator_list)) and not node.bases:
        yield from refusals(today, fields_of(node))
    fields = getattr(today, "__dataclass_fields__", ())
    for method in (each for each in node.body if isinstance(each, ast.FunctionDef)):
        if method.name == "__init__":
            yield from refusals(today, calls_of(method, True))
        elif method.name.startswith("_") or method.name in fields:
            continue
        elif not hasattr(today, method.name):
            yield f"{method.name} is gone"
        elif not method.decorator_list:
            for why in refusals(getattr(today, method.name), calls_of(method, True), True):
                yield f"{method.name}: {why}"


def problems(node, module):
    if not hasattr(module, node.name):
        return ["it is gone"]
    today = getattr(module, node.name)
    if isinstance(node, ast.ClassDef):
        return class_problems(node, today)
    return refusals(today, calls_of(node, False))


def test_each_released_call_still_binds(release, released):
    paths = (released / release.name / "api.txt").read_text().split()
    offered = {path.rpartition(".")[2]: path.rpartition(".")[0] for path in paths}
    checked, broken = set(), []
    for path in sorted((release / "host/myoedge").rglob("*.py")):
        parts = path.relative_to(release / "host").with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name in offered:
                today = import_module(module)
                public = getattr(import_module(offered[node.name]), node.name)
                if getattr(today, node.name, None) is public:
                    checked.add(node.name)
                    broken += [f"{module}.{node.name}: {p}" for p in problems(node, today)]
    assert checked == set(offered)
    assert not broken, "\n".join(broken)
