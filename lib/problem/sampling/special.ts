// @ts-types="./jstat.d.ts"
import jStat from "jstat";

/** The special functions that sampling and statistics need, all from jStat. */
export const logGamma = (x: number): number => jStat.gammaln(x);
export const normalCdf = (z: number): number => jStat.normal.cdf(z, 0, 1);
export const normalQuantile = (p: number): number => jStat.normal.inv(p, 0, 1);
export const studentQuantile = (p: number, freedom: number): number =>
  jStat.studentt.inv(p, freedom);
