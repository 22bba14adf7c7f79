export type { Fragment } from "effect/sql/Statement"
