import { existsSync, readFileSync } from "node:fs"
import { fileURLToPath } from "node:url"

const skipping = (what: string): false => {
  console.warn(`Skipped: the tests that need ${what}.`)
  return false
}

/** Whether the tests of a service can run. With REQUIRE_SERVICES set, as in CI, a missing one fails them. */
export const hasService = (what: string, available: boolean): boolean => {
  if (!available && process.env.REQUIRE_SERVICES) throw new Error(`These tests need ${what}.`)
  return available || skipping(what)
}

/** The place of a file of test data, which is kept beside the checkout. */
export const sharedPath = (path: string): string => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url))

/** For `describe.runIf`. Says so when the file is absent. */
export const hasShared = (path: string): boolean => existsSync(sharedPath(path)) || skipping(`../shared/${path}`)

/** A JSON file of test data, or no rows when it is absent. */
export const readShared = <A = Array<any>>(path: string): NoInfer<A> =>
  existsSync(sharedPath(path)) ? JSON.parse(readFileSync(sharedPath(path), "utf8")) : ([] as A)
