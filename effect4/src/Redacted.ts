export { isRedacted, make, type Redacted, value } from "effect/Redacted"
