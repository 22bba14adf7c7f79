import { Effect, Logger, LogLevel, Random, type Scope, TestClock, TestContext, type TestServices } from "effect"
import { World } from "./world.js"

// Between two timers TestClock gives fibers some real milliseconds to come to rest. One turn of the event loop does here.
const turn = Effect.async<void>((resume) => void setImmediate(() => resume(Effect.void)))
const quickenClock = TestClock.testClockWith((clock) =>
  Effect.sync(() => Object.assign(clock, { awaitSuspended: () => turn }))
)

/** Runs a scenario on a seed, and tells what went wrong, with its trace. */
export const checkOf =
  (simulate: (world: World) => Effect.Effect<unknown, unknown, Scope.Scope | TestServices.TestServices>) =>
  (seed: number): Promise<{ readonly problem: string; readonly trace: string } | undefined> => {
    const world = new World(seed)
    const run = Effect.zipRight(quickenClock, simulate(world)).pipe(
      Effect.scoped,
      Effect.withRandom(Random.make(seed)),
      Effect.provide(TestContext.TestContext),
      Logger.withMinimumLogLevel(LogLevel.None)
    )
    return Effect.runPromise(run).then(
      () => undefined,
      (error) => ({ problem: `Seed ${seed}: ${error.message}`, trace: world.trace.join("\n") })
    )
  }

/** The command line: [count] [first seed]. A single seed that fails prints its trace. */
export const runSeeds = async (check: ReturnType<typeof checkOf>, usualCount: number) => {
  const [count = usualCount, first = 0] = process.argv.slice(2).map(Number)
  let failures = 0
  let seed = first
  // Nothing is left to run only if every fiber waits for ever.
  process.once("beforeExit", () => seed < first + count && console.error(`Seed ${seed} hangs`))
  for (; seed < first + count; seed++) {
    const failure = await check(seed)
    if (failure === undefined) continue
    failures++
    console.error(count === 1 ? `${failure.trace}\n${failure.problem}` : failure.problem)
  }
  console.log(`${count - failures} of ${count} seeds passed`)
  process.exitCode = failures === 0 ? 0 : 1
}
