"""A nonlinear program whose rows are a chain of like stages, with its exact derivatives.

One stage is differentiated symbolically and called for each interval. That gives the speed of
CasADi's `expand` from a ninth of the C source.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca


@dataclass(frozen=True)
class Stage:
    """Rows that read consecutive variables. The first are equalities, and the rest at most zero."""

    variables: Any
    equalities: Any
    limits: Any

    @property
    def rows(self) -> Any:
        return ca.vertcat(self.equalities, self.limits)

    def functions(self, name: str, p: Any) -> list[Any]:
        """The rows, alone and with their Jacobian; their weighted sum's gradient, alone and with
        the upper triangle of its Hessian."""
        x, rows = self.variables, ca.cse(self.rows)
        duals = ca.SX.sym("duals", rows.numel())
        hessian, gradient = ca.hessian(ca.dot(duals, rows), x)
        return [
            ca.Function(f"{name}_{kind}", [*inputs, p], outputs, {"cse": True})
            for kind, inputs, outputs in [
                ("rows", [x], [rows]),
                ("jacobian", [x], [rows, ca.jacobian(rows, x)]),
                ("gradient", [x, duals], [ca.densify(gradient)]),
                ("hessian", [x, duals], [ca.densify(gradient), ca.triu(hessian)]),
            ]
        ]


def summed(blocks: list[tuple[int, int, Any]], shape: tuple[int, int], mirror: bool = False) -> Any:
    """The sum of sparse blocks, each with its first row and column, and perhaps of its mirror."""
    entries = [
        (top + row, left + column)
        for top, left, block in blocks
        for row, column in zip(*block.sparsity().get_triplet(), strict=True)
    ]
    sources = list(enumerate(entries))
    if mirror:
        sources += [(at, (column, row)) for at, (row, column) in sources if row != column]
    places = sorted({place for _, place in sources}, key=lambda place: place[::-1])
    index = {place: at for at, place in enumerate(places)}
    adds = ca.Sparsity.triplet(
        len(places), len(entries), [index[place] for _, place in sources], [at for at, _ in sources]
    )
    values = ca.vertcat(*(ca.vec(block.nz[:]) for *_, block in blocks))
    pattern = ca.Sparsity.triplet(*shape, *map(list, zip(*places, strict=True)))
    return ca.MX(pattern, ca.mtimes(ca.DM(adds, 1), values))


@dataclass(frozen=True)
class Chain:
    """`stage` is repeated, each time from the node that it ended with, and `last` and `cost` read
    the last node. The program's parameters are `parameters`, and then a factor on the cost."""

    stage: Stage
    last: Stage
    cost: Any
    parameters: Any
    intervals: int

    @property
    def width(self) -> int:
        return int(self.last.variables.numel())

    @property
    def stride(self) -> int:
        return int(self.stage.variables.numel()) - self.width

    @property
    def size(self) -> int:
        return self.intervals * self.stride + self.width

    def is_equality(self) -> list[bool]:
        return [
            row < stage.equalities.numel()
            for stage in [self.stage] * self.intervals + [self.last]
            for row in range(stage.rows.numel())
        ]

    def functions(self, for_fatrop: bool) -> list[Any]:
        """What `nlpsol` looks for in a library. Its two solvers ask for other outputs."""
        size, height = self.size, len(self.is_equality())
        x, p = ca.MX.sym("x", size), ca.MX.sym("p", self.parameters.numel() + 1)
        weight, duals = ca.MX.sym("weight"), ca.MX.sym("duals", height)
        own, last = p[:-1], size - self.width
        as_stage = Stage(self.last.variables, self.cost, ca.SX(0, 1))
        of_cost = as_stage.functions("cost", self.parameters)
        cost = p[-1] * of_cost[0](x[last:], own)
        slope = ca.vertcat(ca.DM.zeros(last), of_cost[2](x[last:], p[-1], own))
        curvature = of_cost[3](x[last:], weight * p[-1], own)[1]
        links = [self.stage.functions("stage", self.parameters)] * self.intervals
        links.append(self.last.functions("last", self.parameters))
        rows, rows_too, jacobians, gradients, gradients_too, hessians = [], [], [], [], [], []
        top = 0
        for k, (value, with_jacobian, gradient_alone, with_hessian) in enumerate(links):
            left, count = k * self.stride, value.numel_out(0)
            window, own_duals = x[left : left + value.numel_in(0)], duals[top : top + count]
            again, jacobian = with_jacobian(window, own)
            gradient, hessian = with_hessian(window, own_duals, own)
            rows.append(value(window, own))
            rows_too.append(again)
            jacobians.append((top, left, jacobian))
            gradients.append((left, 0, gradient_alone(window, own_duals, own)))
            gradients_too.append((left, 0, gradient))
            hessians.append((left, left, hessian))
            top += count
        g, jacobian = ca.vertcat(*rows), summed(jacobians, (height, size))
        hessian = summed([*hessians, (last, last, curvature)], (size, size), mirror=for_fatrop)
        gradient, gradient_too = (
            weight * slope + summed(parts, (size, 1)) for parts in (gradients, gradients_too)
        )
        given = {"x": x, "p": p}
        weighted = given | {"lam_f": weight, "lam_g": duals}
        if for_fatrop:
            first_order = {"grad_f_x": slope}
            second_order = {"grad_gamma_x": gradient_too, "hess_gamma_x_x": hessian}
        else:
            first_order = {"f": cost, "grad_f_x": slope}
            second_order = {"triu_hess_gamma_x_x": hessian}
        at_the_end = {"f": cost, "g": g, "grad_gamma_x": gradient, "grad_gamma_p": 0 * p}
        return [
            ca.Function(name, inputs | outputs, list(inputs), list(outputs))
            for name, inputs, outputs in [
                ("nlp", given, {"f": cost, "g": g}),
                ("nlp_f", given, {"f": cost}),
                ("nlp_g", given, {"g": g}),
                ("nlp_grad", weighted, at_the_end),
                ("nlp_grad_f", given, first_order),
                ("nlp_jac_g", given, {"g": ca.vertcat(*rows_too), "jac_g_x": jacobian}),
                ("nlp_hess_l", weighted, second_order),
            ]
        ]
