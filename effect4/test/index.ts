// What `import … from "effect"` means in a test on Effect 4: the product's module, and what only tests use.
import * as Native from "effect"
import * as Covered from "../src/index.js"
import effect, { lift } from "./effect.js"

export { Tracer } from "effect"
export * as FastCheck from "fast-check"
export * from "../src/index.js"
export { TestClock, TestContext } from "./time.js"

const { dual } = Native.Function
const [native, covered] = [{ ...Native }, { ...Covered }]
const extend = (name, more = {}) => ({ ...native[name], ...covered[name], ...more })

// Tests read these members of Effect 3's. The type check sees to it that the product does not.
const addGetter = (sample, name, get) =>
  Object.defineProperty(Object.getPrototypeOf(sample), name, {
    configurable: true,
    get() {
      return get(this)
    }
  })
addGetter(Native.Result.fail(0), "left", (result) => result.failure)
addGetter(Native.Result.succeed(0), "right", (result) => result.success)
addGetter(Native.Effect.runFork(Native.Effect.void), "unsafePoll", (fiber) => () => fiber.pollUnsafe() ?? null)

for (const sample of [Native.Effect.runFork(Native.Effect.void), Native.Deferred.makeUnsafe()]) {
  addGetter(sample, Symbol.iterator, (self) => () => lift(self)[Symbol.iterator]())
}

export const Effect = effect
export const Array = extend("Array")
export const Cause = extend("Cause")
export const Clock = extend("Clock", { ClockTypeId: "Clock", make: () => Native.Effect.runSync(Covered.Effect.clock) })
export const Deferred = extend("Deferred")
export const Exit = extend("Exit")
export const Option = extend("Option")
export const Queue = extend("Queue")
export const Schedule = extend("Schedule")
export const Chunk = extend("Chunk", { toArray: (values) => [...values], toReadonlyArray: (values) => [...values] })

export const Random = extend("Random", {
  make: (seed) => {
    const service = Native.Effect.runSync(Native.Random.withSeed(Native.Random.Random, seed))
    return { seed, next: Native.Effect.provideService(Native.Random.next, Native.Random.Random, service) }
  }
})

const levels = Object.fromEntries(Native.LogLevel.values.map((name) => [name, { name, label: name.toUpperCase() }]))

export const LogLevel = { ...levels, Warning: levels.Warn }

export const Fiber = extend("Fiber", {
  status: (fiber) => Effect.sync(() => ({ _tag: fiber.currentOpCount > 0 ? "Suspended" : "Running" })),
  poll: (fiber) => Effect.sync(() => Native.Option.fromUndefinedOr(fiber.pollUnsafe()))
})

export const Layer = extend("Layer", { unwrapScoped: Native.Layer.unwrap })

const atLevel = (level) => Native.Layer.succeed(Native.References.MinimumLogLevel, level.name)

export const Logger = extend("Logger", {
  make: (log) =>
    Native.Logger.make(({ fiber, logLevel, message }) =>
      log({
        message,
        logLevel: levels[logLevel],
        annotations: Object.entries(fiber.getRef(Native.References.CurrentLogAnnotations))
      })
    ),
  minimumLogLevel: atLevel,
  withMinimumLogLevel: dual(2, (self, level) => Effect.provide(self, atLevel(level))),
  replace: (_, logger) => Native.Logger.layer([logger])
})

export const Metric = extend("Metric", {
  value: ({ metric }) => Native.Metric.value(metric),
  snapshot: Effect.map(Native.Metric.snapshot, (all) =>
    all.map(({ id, attributes, state }) => ({
      metricKey: { name: id, tags: Object.entries(attributes ?? {}).map(([key, value]) => ({ key, value })) },
      metricState: state
    }))
  )
})

export const Stream = extend("Stream", {
  either: Native.Stream.result,
  repeatEffect: Native.Stream.fromEffectRepeat,
  repeatValue: (value) => Native.Stream.forever(Native.Stream.succeed(value)),
  runForEachChunk: Native.Stream.runForEachArray
})

export const Schema = extend("Schema")
export const Config = extend("Config", { integer: Native.Config.Int })

export const ConfigProvider = extend("ConfigProvider", {
  fromJson: (json) => Native.ConfigProvider.fromUnknown(json, { preserveEmptyStrings: true })
})
