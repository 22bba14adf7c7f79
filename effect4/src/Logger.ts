export { defaultLogger, withConsoleError } from "effect/Logger"
