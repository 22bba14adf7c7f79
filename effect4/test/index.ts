// What `import … from "effect"` means in a test on Effect 4: the product's module, and what only tests use.
import * as Native from "effect"
import * as Covered from "../src/index.js"
import effect from "./effect.js"

export { Tracer } from "effect"
export * as FastCheck from "fast-check"
export * from "../src/index.js"
export { TestClock, TestContext } from "./time.js"

const { dual } = Native.Function
const extend = (name, more = {}) => ({ ...Native[name], ...Covered[name], ...more })

export const Effect = effect
export const Array = extend("Array")
export const Cause = extend("Cause")
export const Clock = extend("Clock", { ClockTypeId: "Clock" })
export const Deferred = extend("Deferred")
export const Exit = extend("Exit")
export const Option = extend("Option")
export const Queue = extend("Queue")
export const Schedule = extend("Schedule")
export const Chunk = extend("Chunk", { toArray: (values) => [...values], toReadonlyArray: (values) => [...values] })
export const Random = extend("Random", { make: (seed) => ({ seed }) })
export const LogLevel = { None: "None", Error: "Error", Warning: "Warn", Info: "Info" }

export const Fiber = extend("Fiber", {
  poll: (fiber) => Effect.sync(() => Native.Option.fromUndefinedOr(fiber.pollUnsafe()))
})

export const Layer = extend("Layer", { unwrapScoped: Native.Layer.unwrap })

const atLevel = (level) => Native.Layer.succeed(Native.References.MinimumLogLevel, level)

export const Logger = extend("Logger", {
  minimumLogLevel: atLevel,
  withMinimumLogLevel: dual(2, (self, level) => Effect.provide(self, atLevel(level))),
  replace: (_, logger) => Native.Logger.layer([logger])
})

export const Metric = extend("Metric", { value: ({ metric }) => Native.Metric.value(metric) })

export const Stream = extend("Stream", {
  either: Native.Stream.result,
  repeatEffect: Native.Stream.fromEffectRepeat,
  repeatValue: (value) => Native.Stream.forever(Native.Stream.succeed(value)),
  runForEachChunk: Native.Stream.runForEachArray
})
