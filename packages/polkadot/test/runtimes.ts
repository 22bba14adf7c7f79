import { Scale } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import { metadata, type V14 } from "@polkadot-api/substrate-bindings"
import { Either, Option } from "effect"

/** The metadata in an answer to `Metadata_metadata_at_version`. */
export const unwrap = (answer: Hex): Hex =>
  Option.getOrThrow(Either.getOrThrow(Scale.option(Scale.bytes).decode(answer)))

const named = <A extends { readonly name?: string | undefined }>(items: ReadonlyArray<A>, name: string): A =>
  items.find((item) => item.name === name)!

const editorOf = (raw: V14) => {
  const typeAt = (path: string) => raw.lookup.find((type) => type.path.join("::") === path)!
  const variantsOf = (type: number) => {
    const { def } = raw.lookup[type]!
    return def.tag === "variant" ? def.value : []
  }
  const pallet = (name: string) => named(raw.pallets, name)
  return {
    raw,
    pallet,
    typeAt,
    variantsOf,
    primitive: (name: string) => raw.lookup.find(({ def }) => def.tag === "primitive" && def.value.tag === name)!.id,
    call: (owner: string, name: string) => named(variantsOf(pallet(owner).calls!), name),
    event: (owner: string, name: string) => named(variantsOf(pallet(owner).events!), name),
    storage: (owner: string, name: string) => named(pallet(owner).storage!.items, name)
  }
}

export type Editor = ReturnType<typeof editorOf>

/** Polkadot's metadata, as an upgrade or a hostile node might change it. */
export const edited = (edit: (editor: Editor) => unknown): Hex => {
  const decoded = metadata.dec(polkadot14)
  edit(editorOf(decoded.metadata.value as V14))
  return Hex.fromBytes(metadata.enc(decoded))
}
