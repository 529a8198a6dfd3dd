import { serve } from "../workers.ts";
import { ERRANDS } from "./errands.ts";
import { openHost } from "./first_attempts.ts";

serve(openHost, ERRANDS);
