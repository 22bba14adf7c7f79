import { Binding } from "@effect-web3/polkadot"
import { Array as Arr, Effect, Either, Order } from "effect"
import { CliError } from "../CliError.js"
import { fold, moduleName, withIndex } from "./generate.js"
import { readMetadata } from "./metadata.js"
import { palletModule } from "./palletModule.js"
import { namer } from "./text.js"

/** The text of each file to write, by its name. It does not depend on the order or the spelling of the pallets. */
export const generatePallets = (
  source: string | undefined,
  pallets: ReadonlyArray<string>
): Effect.Effect<ReadonlyMap<string, string>, CliError> =>
  Effect.gen(function* () {
    const metadata = yield* readMetadata(source)
    const described = yield* Either.mapLeft(
      Either.all(pallets.map((pallet) => Binding.describe(metadata, pallet))),
      ({ message }) => new CliError({ message })
    )
    const distinct = Arr.dedupeWith(described, (a, b) => a.name === b.name)
    const unique = namer(["index"], fold)
    const modules = Arr.sortWith(distinct, ({ name }) => name, Order.string).map((pallet) => ({
      name: unique(moduleName(pallet.name)),
      source: palletModule(pallet)
    }))
    return withIndex(
      modules,
      modules.map(({ name }) => name)
    )
  })
