import type { Spec } from "effect/cli/CommandSpec"
import type { Usage } from "./Usage.js"

export const getUsage = (self: Spec): Usage => self.flags
