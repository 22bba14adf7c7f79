export type { Terminal } from "effect/Terminal"
