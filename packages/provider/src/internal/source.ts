import * as AnyChain from "@effect-web3/source"
import { Resumable } from "@effect-web3/source"
import { Either, type Stream } from "effect"
import type { ReorgTooDeep } from "../StreamErrors.js"
import { invalidRequest } from "./method.js"
import type { Part } from "./plan/part.js"
import type { Provider, ProviderError } from "./service.js"

export type { Position, Step } from "@effect-web3/source"

/** What ends a stream of the chain. Outages, lag and rate limits do not. */
export type SourceError = ProviderError | ReorgTooDeep

/** A Stream of the chain that `Checkpoints.consume` can also resume. */
export interface Source<A, E = SourceError, R = Provider> extends Stream.Stream<A, E, R> {
  readonly [Resumable]: Composable<A, E, R>
}

interface Composable<A, E, R> extends Resumable<A, E, R> {
  /** What it takes from the chain, for a Source that is built on it. Only those of Ethereum have any. */
  readonly parts?: Either.Either<ReadonlyArray<Part>, E> | undefined
}

export const makeSource: <A, E, R>(resumable: Composable<A, E, R>) => Source<A, E, R> = AnyChain.makeSource

/** The parts of a Source that `user` builds on. */
export const partsOf = <A, E, R>(
  user: string,
  source: Source<A, E, R>
): Either.Either<ReadonlyArray<Part>, E | ProviderError> =>
  source[Resumable].parts ?? Either.left(invalidRequest(user, "it takes only Sources of an Ethereum chain"))
