import * as Data from "effect/Data"
import type { HelpDoc } from "./HelpDoc.js"

/** Arguments that make no sense. */
export class ValidationError extends Data.TaggedError("InvalidValue")<{ readonly error: HelpDoc }> {}

export const invalidValue = (error: HelpDoc): ValidationError => new ValidationError({ error })

export const isValidationError = (value: unknown): value is ValidationError => value instanceof ValidationError
