import type { Address, Hex } from "@effect-web3/primitives"
import type { ParseAbi, ParseAbiParameter } from "abitype"
import type { Abi, ErrorItem, EventItem, FunctionItem, Item, Parameter, Types } from "./model.js"

type OrElse<A, Fallback> = [A] extends [never] ? Fallback : A

type ToParameter<P> = P extends string
  ? string extends P
    ? Parameter
    : P extends `${string}${" " | "("}${string}`
      ? OrElse<Extract<ParseAbiParameter<P>, Parameter>, Parameter>
      : { readonly type: P }
  : P

type SmallInteger = `${"u" | ""}int${8 | 16 | 24 | 32 | 40 | 48}`

type Repeat<A, Length extends string, Done extends ReadonlyArray<A> = readonly []> = `${Done["length"]}` extends Length
  ? Done
  : Done["length"] extends 32
    ? ReadonlyArray<A>
    : Repeat<A, Length, readonly [...Done, A]>

type Wrap<A, Suffix> = Suffix extends `[${infer Length}]${infer Rest}`
  ? Wrap<Length extends "" ? ReadonlyArray<A> : Repeat<A, Length>, Rest>
  : A

type Base<Type, P> = Type extends "address"
  ? Address
  : Type extends "bool"
    ? boolean
    : Type extends SmallInteger
      ? number
      : Type extends `${"u" | ""}int${number | ""}`
        ? bigint
        : Type extends `bytes${number | ""}` | "byte" | "function"
          ? Hex
          : Type extends "string" | `${"u" | ""}fixed${string}`
            ? string
            : P extends { readonly components: infer Members extends Types }
              ? Args<Members>
              : P extends { readonly internalType: `enum ${string}` }
                ? number
                : P extends { readonly internalType: `contract ${string}` }
                  ? Address
                  : unknown

/** The value of one parameter. Integers of 48 bits or fewer are `number`, and wider ones `bigint`. */
export type Value<P> =
  ToParameter<P> extends infer Q extends Parameter
    ? Q["type"] extends `${infer Type}[${infer Rest}`
      ? Wrap<Base<Type, Q>, `[${Rest}`>
      : Base<Q["type"], Q>
    : never

/** The values of a list of parameters, as an array. */
export type Values<P extends Types> = { readonly [K in keyof P]: Value<P[K]> }

type AllNamed<P, Seen = ""> = P extends readonly [infer First, ...infer Rest]
  ? First extends { readonly name: infer Name extends string }
    ? Name extends Seen
      ? false
      : AllNamed<Rest, Seen | Name>
    : false
  : true

type NameOf<P> = P extends { readonly name: infer Name extends string } ? Name : never

/** A tuple, or the arguments of an error: an object if every member has a name of its own, else an array. */
export type Args<P extends Types> = number extends P["length"]
  ? unknown
  : AllNamed<P> extends true
    ? { readonly [Member in P[number] as NameOf<Member>]: Value<Member> }
    : Values<P>

type NamedOnce<P, Seen = "" | keyof Array<unknown> | keyof Object, Found = never> = P extends readonly [
  infer First,
  ...infer Rest
]
  ? NamedOnce<Rest, Seen | NameOf<First>, NameOf<First> extends Seen | NameOf<Rest[number]> ? Found : Found | First>
  : Found

type WithNames<P extends Types, Named = NamedOnce<P>> = [Named] extends [never]
  ? Values<P>
  : Values<P> & { readonly [Member in Named as NameOf<Member>]: Value<Member> }

/** A result as it may be given: several outputs need only their positions. */
export type Positional<A> = A extends readonly [unknown, unknown, ...ReadonlyArray<unknown>]
  ? Pick<A, Extract<keyof A, `${number}` | "length">>
  : A

/** What a function with these outputs returns: nothing, the one value, or an array of several with their names. */
export type Result<P extends Types> = number extends P["length"]
  ? unknown
  : P extends readonly []
    ? void
    : P extends readonly [infer Only]
      ? Value<Only>
      : WithNames<P>

type Stored<P> = P extends {
  readonly indexed: true
  readonly type: "string" | "bytes" | "tuple" | `${string}]`
}
  ? { readonly name: OrElse<NameOf<P>, "">; readonly type: "bytes32" }
  : P

/** The arguments of an event, as `Args`, with a hash for each indexed string, `bytes`, array or tuple. */
export type EventArgs<P extends Types> = Args<Extract<{ readonly [K in keyof P]: Stored<P[K]> }, Types>>

type Indexed<P, Found extends Types = readonly []> = P extends readonly [infer First extends Parameter, ...infer Rest]
  ? Indexed<Rest, First extends { readonly indexed: true } ? readonly [...Found, First] : Found>
  : Found

/** One value of an indexed argument, any of several, or with `null` any at all. */
export type Choice<A> = A | ReadonlyArray<A> | null | undefined

type Choices<P extends Types> = P extends readonly []
  ? Readonly<Record<string, never>>
  : AllNamed<P> extends true
    ? { readonly [Member in P[number] as NameOf<Member>]?: Choice<Value<Member>> }
    : { readonly [K in keyof P]?: Choice<Value<P[K]>> }

/** Values to look for among the indexed arguments: by name if each has one, else in their order. */
export type EventFilter<P extends Types> = number extends P["length"]
  ? Readonly<Record<string, unknown>> | ReadonlyArray<unknown>
  : Choices<Indexed<P>>

// abitype does not know this keyword, which changes no type.
type Plain<Signature> = Signature extends `${infer Rest} anonymous` ? Rest : Signature

type Signatures<A, Found extends ReadonlyArray<string> = readonly []> = A extends readonly [infer First, ...infer Rest]
  ? Signatures<Rest, First extends string ? readonly [...Found, Plain<First> & string] : Found>
  : Found

/** The entries of an ABI, as a union. Signatures that the compiler cannot read give the loose `Item`. */
export type Items<A extends Abi> = A[number] extends Item
  ? A[number]
  : number extends A["length"]
    ? Item
    : Extract<A[number], Item> | OrElse<Extract<ParseAbi<Signatures<A>>[number], Item>, Item>

/** The functions of an ABI, as a union. */
export type FunctionItems<A extends Abi> = Extract<Items<A>, FunctionItem>

/** The events of an ABI, as a union. */
export type EventItems<A extends Abi> = Extract<Items<A>, EventItem>

type Canonical<P> = P extends { readonly type: `tuple${infer Suffix}`; readonly components: infer Members }
  ? `(${Join<Members>})${Suffix}`
  : P extends { readonly type: infer Type extends string }
    ? Type
    : never

type Join<P, Done extends string = ""> = P extends readonly [infer First, ...infer Rest]
  ? Join<Rest, `${Done}${Done extends "" ? "" : ","}${Canonical<First>}`>
  : Done

/** What a function or an event is looked up by: its name, and its signature. */
export type Key<I> = I extends FunctionItem | EventItem
  ? string extends I["name"]
    ? string
    : I["name"] | `${I["name"]}(${Join<I["inputs"]>})`
  : never

/** Those of these functions or events that have this name or signature. */
export type Overloads<I, K> = I extends unknown ? (K extends Key<I> ? I : never) : never

type CustomReason<I> = I extends ErrorItem ? { readonly name: I["name"]; readonly args: Args<I["inputs"]> } : never

/** Why a contract with this ABI may revert. */
export type Reason<A extends Abi> = CustomReason<Items<A>> | StandardReason

/** These events, decoded. */
export type Decoded<I> = I extends EventItem
  ? { readonly name: I["name"]; readonly args: EventArgs<I["inputs"]> }
  : never

/** The arguments of an ABI's constructor. */
export type ConstructorArgs<A extends Abi> = Values<
  OrElse<Extract<Items<A>, { readonly type: "constructor" }>, { readonly inputs: readonly [] }>["inputs"]
>

/** One entry, or one signature, as an entry of this kind. */
export type ItemOf<Source extends Item | string, Kind extends Item> = OrElse<
  Extract<Items<readonly [Source]>, Kind>,
  Kind
>

/** Why any contract may revert: `require` with a message, a failed check of the compiler's, or something else. */
export type StandardReason =
  | { readonly name: "Error"; readonly args: { readonly message: string } }
  | { readonly name: "Panic"; readonly args: { readonly code: bigint; readonly meaning: string } }
  | { readonly name: "Unknown"; readonly args: { readonly data: Hex } }
