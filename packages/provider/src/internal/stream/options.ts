import type { Duration, Effect } from "effect"

/** A block by number, or by what its tag means when the stream starts. */
export type Bound = bigint | "earliest" | "latest" | "safe" | "finalized"

/** How far a stream has come. */
export interface Progress {
  /** All blocks up to this one have been read. */
  readonly blockNumber: bigint
  /** The newest block that can be read now. */
  readonly target: bigint
  /** How long the rest will take at the pace of the last minute or so, once that is known. */
  readonly timeLeft?: Duration.Duration
}

/** The options of every Source. */
export interface Options {
  /** Default: the next block. */
  readonly fromBlock?: Bound | undefined
  /** The stream ends after this block. By default it never ends. */
  readonly toBlock?: Bound | undefined
  /** A block is read once it has this many on top of it (default 0), or has this tag. */
  readonly confirmations?: number | "safe" | "finalized" | undefined
  /**
   * How many of the newest blocks can be undone. By default, the last 64, those of the last ten minutes, and those that
   * are not finalized.
   */
  readonly reorgDepth?: number | undefined
  /** How many requests run at once. Default 4. */
  readonly concurrency?: number | undefined
  /** Runs after each read. Without it, a stream that is catching up logs its progress every ten seconds. */
  readonly onProgress?: ((progress: Progress) => Effect.Effect<void>) | undefined
}

const isBound = (bound: unknown): boolean =>
  typeof bound === "bigint" ? bound >= 0n : ["earliest", "latest", "safe", "finalized"].includes(bound as string)

export const isWhole = (value: unknown, least: number): boolean => Number.isSafeInteger(value) && Number(value) >= least

export const problemWith = ({
  concurrency = 1,
  confirmations = 0,
  fromBlock = 0n,
  reorgDepth = 1,
  toBlock = 0n
}: Options): string | undefined => {
  if (!isBound(fromBlock) || !isBound(toBlock)) return "fromBlock and toBlock must be a bigint from zero up, or a tag"
  if (!isWhole(concurrency, 1) || !isWhole(reorgDepth, 1))
    return "concurrency and reorgDepth must be whole numbers from 1 up"
  return isWhole(confirmations, 0) || confirmations === "safe" || confirmations === "finalized"
    ? undefined
    : 'confirmations must be a whole number from zero up, "safe" or "finalized"'
}
