import { Schedule } from "effect"
import type { BurrowError } from "../Errors.js"

export type Retry = Schedule.Schedule<unknown, BurrowError>

export const isCut = (error: BurrowError): boolean => error._tag === "TransportError" && error.isTransient

const backoff = Schedule.jittered(Schedule.union(Schedule.exponential("100 millis"), Schedule.spaced("5 seconds")))

export const fiveTimes: Retry = Schedule.intersect(backoff, Schedule.recurs(5))

export const forever: Retry = backoff

export const chosen = (given: Retry | false | undefined, fallback: Retry): Retry =>
  given === false ? Schedule.stop : (given ?? fallback)
