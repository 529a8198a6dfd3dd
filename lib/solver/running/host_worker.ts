import { serve } from "../../base/threads/workers.ts";
import { ERRANDS } from "./codecs.ts";
import { openHost } from "./host.ts";

serve(openHost, ERRANDS);
