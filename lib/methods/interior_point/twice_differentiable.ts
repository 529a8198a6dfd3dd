import { type Entry, gradient, jacobian, type Pattern } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";

/** Where the entries of a sparse matrix stand, row after row, and what computes them. */
export interface SparseMatrix {
  pattern: Pattern;
  /** The pattern as typed arrays, for inner loops. */
  rows: Int32Array;
  columns: Int32Array;
  compute: Compiled;
}

/** A vector function f of one node, with its exact first and second derivatives. */
export interface TwiceDifferentiable {
  size: number;
  compute: Compiled;
  jacobian: SparseMatrix;
  /** The lower triangle of the Hessian of Σ weight × f. */
  hessian: SparseMatrix;
}

function sparse(entries: Entry[]): SparseMatrix {
  return {
    pattern: entries,
    rows: Int32Array.from(entries, ({ row }) => row),
    columns: Int32Array.from(entries, ({ column }) => column),
    compute: compileJs(entries.map(({ node }) => node)),
  };
}

export function differentiateTwice(g: Graph, roots: Node[], width: number): TwiceDifferentiable {
  const weighted = g.sum(roots.map((root, i) => g.mul(g.input("weight", i), root)));
  const hessian = jacobian(g, gradient(g, weighted, width), width);
  return {
    size: roots.length,
    compute: compileJs(roots),
    jacobian: sparse(jacobian(g, roots, width)),
    hessian: sparse(hessian.filter(({ row, column }) => column <= row)),
  };
}
