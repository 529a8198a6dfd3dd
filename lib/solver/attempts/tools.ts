import type { Method } from "../../problem/language/settings.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { Verifier } from "./verifier.ts";

/** The guess generator and the verifier of one system. */
export interface Tools {
  system: System;
  guesser: Guesser;
  verifier: Verifier;
}

export function toolsFor(system: System, method: Method, isUnstable: boolean = false): Tools {
  return {
    system,
    verifier: new Verifier(system, method, isUnstable),
    guesser: new Guesser(system),
  };
}
