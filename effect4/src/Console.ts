export { Console, consoleWith, error, log } from "effect/Console"
