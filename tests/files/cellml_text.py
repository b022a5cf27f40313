"""Short ways to write the small CellML files that the tests load."""

import ast

import sdlib as sd
from sdengine.files.cell_file import read_cell, set_parameters

OPERATORS = {
    **{ast.Add: "plus", ast.Sub: "minus", ast.USub: "minus", ast.Mult: "times", ast.Div: "divide", ast.Pow: "power"},
    **{ast.Lt: "lt", ast.Gt: "gt", ast.Eq: "eq"},
}
MS = '<units name="ms"><unit units="second" prefix="milli"/></units>'
MV = '<units name="mV"><unit units="volt" prefix="milli"/></units>'


def mathml(node):
    """Python's syntax, with d(x) for dx/dt, and any other call for the MathML operator of that name."""
    match node:
        case ast.Name(name):
            return f"<ci>{name}</ci>"
        case ast.Constant(str(markup)):
            return markup
        case ast.Constant(value):
            return f'<cn cellml:units="dimensionless">{value}</cn>'
        case ast.Call(ast.Name("d"), [state, *clock]):
            return f"<apply><diff/><bvar>{mathml(clock[0]) if clock else '<ci>t</ci>'}</bvar>{mathml(state)}</apply>"
        case ast.IfExp(test, value, other):
            piece = f"<piece>{mathml(value)}{mathml(test)}</piece>"
            return f"<piecewise>{piece}<otherwise>{mathml(other)}</otherwise></piecewise>"
        case ast.Call(ast.Name(name), operands):
            return apply(name, *operands)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return apply(OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op, operand):
            return apply(OPERATORS[type(op)], operand)


def apply(operator, *operands):
    return f"<apply><{operator}/>{''.join(map(mathml, operands))}</apply>"


def variable(name, value=None, units="dimensionless", more=""):
    initial = "" if value is None else f'initial_value="{value}"'
    return f'<variable name="{name}" units="{units}" {initial} {more}/>\n'


def component(name, variables, *equations):
    math = "".join(mathml(ast.parse(equation, mode="eval").body) + "\n" for equation in equations)
    return (
        f'<component name="{name}">\n{"".join(variables)}'
        f'<math xmlns="http://www.w3.org/1998/Math/MathML">{math}</math></component>\n'
    )


def connection(version, first, second, *names):
    pair = f'component_1="{first}" component_2="{second}"'
    heading = f"<connection {pair}>" if version == "2.0" else f"<connection><map_components {pair}/>"
    ends = [name.partition("=") for name in names]
    return (
        heading
        + "".join(f'<map_variables variable_1="{a}" variable_2="{b or a}"/>' for a, _, b in ends)
        + "</connection>\n"
    )


def encapsulation(version, parent, *inside):
    children = "".join(f'<component_ref component="{name}"/>' for name in inside)
    tree = f'<component_ref component="{parent}">{children}</component_ref>'
    if version == "2.0":
        return f"<encapsulation>{tree}</encapsulation>\n"
    return f'<group><relationship_ref relationship="encapsulation"/>{tree}</group>\n'


def interfaces(version):
    """The attributes of a variable that gives its value, and of one that takes it and may pass it on inwards."""
    if version == "2.0":
        return ('interface="public_and_private"',) * 2
    return 'public_interface="out" private_interface="out"', 'public_interface="in" private_interface="out"'


def document(version, *parts):
    space = f"http://www.cellml.org/cellml/{version}#"
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<model name="cell" xmlns="{space}" xmlns:cellml="{space}"\n'
        'xmlns:cmeta="http://www.cellml.org/metadata/1.0#" xmlns:xlink="http://www.w3.org/1999/xlink">\n'
        f"{''.join(parts)}</model>"
    )


def save(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding=encoding)
    return path


def load(path, **options):
    """The cell at rest, which takes no survey."""
    return sd.load_model(path, start="rest", **options)


def initial_values(path, **parameters):
    """As start="file" has them, without the survey of a cell that cannot fire, which is slow."""
    cell = read_cell(path)
    set_parameters(cell, parameters)
    return {state.name(): state.initial_value(as_float=True) for state in cell.states()}


def rates(model, **state):
    """By name, with the variables that are left out at 0."""
    values = model.rates([state.get(name, 0) for name in model.variables])
    return dict(zip(model.variables, values, strict=True))
