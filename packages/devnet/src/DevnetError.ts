import { Data } from "effect"

/** anvil is not installed, anvil or a proxy did not start, or anvil refused a request or gave no answer. */
export class DevnetError extends Data.TaggedError("DevnetError")<{
  readonly reason: "NotInstalled" | "StartFailed" | "Refused" | "NoAnswer"
  readonly message: string
}> {}
