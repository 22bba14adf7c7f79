import * as Context from "effect/Context"
import type { Effect } from "effect/Effect"
import { dual } from "effect/Function"
import * as Metric4 from "effect/Metric"
import * as Pipeable from "effect/Pipeable"
import type { MetricLabel } from "./MetricLabel.js"

/** One of Effect 4's metrics, with the method by which Effect 3 updates one outside a fiber. */
export class Metric<Input> extends Pipeable.Class {
  constructor(readonly metric: Metric4.Metric<Input, unknown>) {
    super()
  }

  unsafeUpdate(input: Input, labels: ReadonlyArray<MetricLabel>): void {
    Metric4.withAttributes(this.metric, labels).updateUnsafe(input, Context.empty())
  }
}

export declare namespace Metric {
  type Counter<Input> = Metric<Input>
  type Frequency<Input> = Metric<Input>
  type Gauge<Input> = Metric<Input>
  type Histogram<Input> = Metric<Input>
}

interface Options {
  readonly description?: string
}

export const counter = (name: string, options?: Options & { readonly incremental?: boolean }): Metric<number> =>
  new Metric(Metric4.counter(name, options))

export const frequency = (name: string, options?: Options): Metric<string> =>
  new Metric(Metric4.frequency(name, options))

export const gauge = (name: string, options?: Options): Metric<number> => new Metric(Metric4.gauge(name, options))

export const histogram = (name: string, boundaries: ReadonlyArray<number>, description?: string): Metric<number> =>
  new Metric(Metric4.histogram(name, { boundaries, description }))

export const tagged: {
  (key: string, value: string): <Input>(self: Metric<Input>) => Metric<Input>
  <Input>(self: Metric<Input>, key: string, value: string): Metric<Input>
} = dual(
  3,
  <Input>(self: Metric<Input>, key: string, value: string) =>
    new Metric(Metric4.withAttributes(self.metric, { [key]: value }))
)

export const update = <Input>(self: Metric<Input>, input: Input): Effect<void> => Metric4.update(self.metric, input)

export { update as set }
