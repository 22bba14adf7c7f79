export * from "effect/sql/Statement"
