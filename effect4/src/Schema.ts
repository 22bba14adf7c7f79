import * as Arrays from "effect/Array"
import * as BigInts from "effect/BigInt"
import * as Effect from "effect/Effect"
import * as Numbers from "effect/Number"
import * as Option from "effect/Option"
import * as Records from "effect/Record"
import * as Result from "effect/Result"
import * as S from "effect/Schema"
import * as AST from "effect/SchemaAST"
import * as Getter from "effect/SchemaGetter"
import * as Issue from "effect/SchemaIssue"

export {
  Any,
  Array,
  BigInt as BigIntFromSelf,
  Boolean,
  decodeResult as decodeEither,
  decodeUnknownEffect as decodeUnknown,
  decodeUnknownResult as decodeUnknownEither,
  encodeResult as encodeEither,
  encodeSync,
  Int,
  is,
  Natural as NonNegativeInt,
  Null,
  NullishOr,
  NullOr,
  Number,
  ObjectKeyword as Object,
  Option as OptionFromSelf,
  OptionFromNullOr,
  optional,
  optionalKey as optionalElement,
  Redacted as RedactedFromSelf,
  String,
  StringFromBase64Url,
  toType as typeSchema,
  Uint8Array as Uint8ArrayFromSelf,
  Uint8ArrayFromBase64,
  Uint8ArrayFromBase64Url,
  Unknown
} from "effect/Schema"

/** Effect 4's `Schema<A>` says nothing of the encoded side or of services. Its `Codec` does. */
export type Schema<A, I = A> = S.Codec<A, I>

export declare namespace Schema {
  type Type<Self> = S.Schema.Type<Self>
  type AnyNoContext = S.Codec<unknown, unknown>
}

type Any = Schema.AnyNoContext

/** Takes any value as it is, where Effect 4's gives `undefined`. */
export const Void: Schema<void> = S.make(S.Unknown.ast)

export const annotations = <Self extends S.Top>(self: Self, given: { readonly identifier: string }): Self["Rebuild"] =>
  self.annotate(given)

// Effect 4 takes the members of these three in an array, and its `Literal` drops all but the first.

export const Literal = <const Values extends ReadonlyArray<AST.LiteralValue>>(
  ...values: Values
): Schema<Values[number]> => (values.length === 1 ? S.Literal<Values[number]>(values[0]!) : S.Literals(values))

export const Union = <const Members extends ReadonlyArray<S.Constraint>>(...members: Members): S.Union<Members> =>
  S.Union(members)

export const Tuple = <const Elements extends ReadonlyArray<S.Constraint>>(...elements: Elements): S.Tuple<Elements> =>
  S.Tuple(elements)

export const Record = <Key extends S.Record.Key, Value extends S.Constraint>(options: {
  readonly key: Key
  readonly value: Value
}): S.$Record<Key, Value> => S.Record(options.key, options.value)

const admitsUndefined = (ast: AST.AST): boolean =>
  AST.isUnion(ast) ? ast.types.some(admitsUndefined) : ["Undefined", "Void", "Unknown", "Any"].includes(ast._tag)

const absentAsUndefined = (field: S.Constraint): S.Constraint => {
  const encoded = AST.toEncoded(field.ast)
  if (AST.isOptional(encoded) || !admitsUndefined(encoded)) return field
  return S.optionalKey(S.Unknown).pipe(
    S.decodeTo(field, {
      decode: Getter.transformOptional((found) => Option.some(Option.getOrUndefined(found))),
      encode: Getter.passthrough()
    })
  )
}

/** An absent key is read as `undefined`, which its field may accept. Effect 4 refuses it without asking the field. */
export function Struct<const Fields extends S.Struct.Fields>(fields: Fields): S.Struct<Fields>
export function Struct<const Fields extends S.Struct.Fields, Key extends S.Record.Key, Value extends S.Constraint>(
  fields: Fields,
  rest: S.$Record<Key, Value>
): S.StructWithRest<S.Struct<Fields>, readonly [S.$Record<Key, Value>]>
export function Struct(fields: S.Struct.Fields, rest?: S.$Record<S.Record.Key, S.Constraint>): S.Top {
  const struct = S.Struct(Records.map(fields, absentAsUndefined))
  return rest === undefined ? struct : S.StructWithRest(struct, [rest])
}

export declare namespace Struct {
  type Type<Fields extends S.Struct.Fields> = S.Struct.Type<Fields>
}

/** A predicate may answer with the message of its refusal. */
export function filter<Self extends S.Top, Refined extends Self["Type"]>(
  refinement: (value: Self["Type"]) => value is Refined
): (self: Self) => S.refine<Refined, Self>
export function filter<Self extends S.Top>(
  predicate: (value: NoInfer<Self["Type"]>) => boolean | string,
  annotations?: { readonly identifier: string }
): (self: Self) => Self["Rebuild"]
export function filter(
  predicate: (value: unknown) => boolean | string,
  annotations?: { readonly identifier: string }
): (self: S.Top) => S.Top {
  return (self) => self.check(S.makeFilter(predicate, { expected: "a valid value", ...annotations }))
}

type Check<A> = <Self extends S.Schema<A>>(self: Self) => Self["Rebuild"]

const checking =
  <A>(check: AST.Check<A>): Check<A> =>
  (self) =>
    self.check(check)

export const pattern = (regExp: RegExp): Check<string> => checking(S.isPattern(regExp))
export const startsWith = (prefix: string): Check<string> => checking(S.isStartingWith(prefix))
export const between = (minimum: number, maximum: number): Check<number> => checking(S.isBetween({ minimum, maximum }))
export const greaterThan = (bound: number): Check<number> => checking(S.isGreaterThan(bound))
export const lessThanOrEqualTo = (bound: number): Check<number> => checking(S.isLessThanOrEqualTo(bound))
export const positive = (): Check<number> => greaterThan(0)
export const greaterThanBigInt = (bound: bigint): Check<bigint> => checking(S.isGreaterThanBigInt(bound))
export const lessThanBigInt = (bound: bigint): Check<bigint> => checking(S.isLessThanBigInt(bound))

export const Positive: Schema<number> = positive()(S.Number)

export const transform = <A, I, B, J>(
  from: Schema<A, I>,
  to: Schema<B, J>,
  options: {
    readonly decode: (value: NoInfer<A>) => NoInfer<J>
    readonly encode: (value: NoInfer<J>) => NoInfer<A>
  }
): Schema<B, I> =>
  from.pipe(S.decodeTo(to, { decode: Getter.transform(options.decode), encode: Getter.transform(options.encode) }))

type Step<From, To> = (value: From, options: AST.ParseOptions, ast: AST.AST) => Result.Result<To, Issue.Issue>

/** Each way answers with an Either, which in Effect 4 is not an Effect. */
export const transformOrFail = <A, I, B, J>(
  from: Schema<A, I>,
  to: Schema<B, J>,
  options: {
    readonly strict?: true
    readonly decode: Step<NoInfer<A>, NoInfer<J>>
    readonly encode: Step<NoInfer<J>, NoInfer<A>>
  }
): Schema<B, I> => {
  const getter = <From, To>(step: Step<From, To>) =>
    Getter.transformEffect((value: From, parsing) => Effect.fromResult(step(value, parsing, to.ast)))
  return from.pipe(S.decodeTo(to, { decode: getter(options.decode), encode: getter(options.encode) }))
}

export const compose = <A, I, B, J>(
  from: Schema<A, I>,
  to: Schema<B, J>,
  _?: { readonly strict: false }
): Schema<B, I> => from.pipe(S.decodeTo(to))

export const transformLiteral = <From extends AST.LiteralValue, To extends AST.LiteralValue>(
  from: From,
  to: To
): Schema<To, From> => S.Literal(from).transform(to)

const orExpected =
  <From, To>(expected: string, convert: (value: From) => Option.Option<To>): Step<From, To> =>
  (value) =>
    Result.fromOption(convert(value), () => new Issue.InvalidValue({ expected }))

const toText = (value: number | bigint): Result.Result<string> => Result.succeed(String(value))

/** Stored as decimal text. Effect 4's `BigInt` is not encoded at all, and its `BigIntFromString` refuses hex. */
export const BigInt: Schema<bigint, string> = transformOrFail(S.String, S.BigInt, {
  decode: orExpected("an integer as text", BigInts.fromString),
  encode: toText
})

export const BigIntFromNumber: Schema<bigint, number> = transformOrFail(S.Number, S.BigInt, {
  decode: orExpected("a safe integer", BigInts.fromNumber),
  encode: orExpected("a safe integer", BigInts.toNumber)
})

/** Effect 4's reads any other text as NaN, and none as 0. */
export const NumberFromString: Schema<number, string> = transformOrFail(S.String, S.Number, {
  decode: orExpected("a number as text", Numbers.parse),
  encode: toText
})

export const Lowercase: Schema<string> = transform(S.String, S.String.check(S.isLowercased()), {
  decode: (text) => text.toLowerCase(),
  encode: (text) => text
})

export function parseJson(): Schema<unknown, string>
export function parseJson<A, I>(schema: Schema<A, I>): Schema<A, string>
export function parseJson(schema: Any = S.Unknown): Schema<unknown, string> {
  return S.fromJsonString(schema)
}

export const OptionFromNullishOr = <A, I>(
  schema: Schema<A, I>,
  onNoneEncoding: null | undefined
): Schema<Option.Option<A>, I | null | undefined> => S.OptionFromNullishOr(schema, { onNoneEncoding })

/** The value of a struct's only field. */
export const pluck = <A, I, Key extends keyof A & string>(
  struct: Schema<A, I> & { readonly fields: { readonly [_ in NoInfer<Key>]: Any } },
  key: Key
): Schema<A[Key], I> =>
  transform(struct, S.make<Schema<A[Key]>>(AST.toType(S.UndefinedOr(struct.fields[key]).ast)), {
    decode: (value) => value[key],
    encode: (value) => (value === undefined ? {} : { [key]: value }) as A
  })

/** The first item, which must be there. */
export const headOrElse = <A, I>(self: Schema<ReadonlyArray<A>, I> & { readonly value: Any }): Schema<A, I> =>
  transformOrFail(self, S.make<Schema<A>>(AST.toType(self.value.ast)), {
    decode: orExpected("at least one item", Arrays.head),
    encode: (item) => Result.succeed([item])
  })

/** Adds a constant field, which is not encoded. */
export const attachPropertySignature = <A, I, Key extends string, const Value extends AST.LiteralValue>(
  struct: Schema<A, I> & { readonly fields: S.Struct.Fields },
  key: Key,
  value: Value
): Schema<A & { readonly [_ in Key]: Value }, I> => {
  type Tagged = A & { readonly [_ in Key]: Value }
  const { ast } = S.toType(S.Struct({ ...struct.fields, [key]: S.Literal(value) }))
  return transform(struct, S.make<Schema<Tagged>>(ast), {
    decode: (fields) => ({ ...fields, [key]: value }) as Tagged,
    encode: ({ [key]: _, ...fields }) => fields as A
  })
}

/** A field whose absence, on either side, is `None`. */
export const optionalToOptional = <A, I, B, J>(
  from: Schema<A, I>,
  to: Schema<B, J>,
  options: {
    readonly decode: (value: Option.Option<NoInfer<A>>) => Option.Option<NoInfer<J>>
    readonly encode: (value: Option.Option<NoInfer<J>>) => Option.Option<NoInfer<A>>
  }
): S.decodeTo<S.optionalKey<Schema<B, J>>, S.optionalKey<Schema<A, I>>> =>
  S.optionalKey(from).pipe(
    S.decodeTo(S.optionalKey(to), {
      decode: Getter.transformOptional(options.decode),
      encode: Getter.transformOptional(options.encode)
    })
  )

/** An optional field in which null counts as absent, or one with a default. */
export function optionalWith<A, I>(
  schema: Schema<A, I>,
  options: { readonly nullable: true }
): S.decodeTo<S.optionalKey<Schema<A | undefined>>, S.optionalKey<Schema<A | null | undefined, I | null | undefined>>>
export function optionalWith<A, I>(
  schema: Schema<A, I>,
  options: { readonly default: () => NoInfer<A> }
): S.withDecodingDefaultType<Schema<A, I>>
export function optionalWith(
  schema: Any,
  options: { readonly nullable: true } | { readonly default: () => unknown }
): S.Top {
  if ("default" in options) return schema.pipe(S.withDecodingDefaultType(Effect.sync(options.default)))
  return optionalToOptional(S.NullishOr(schema), S.UndefinedOr(S.toType(schema)), {
    decode: Option.filter((value) => value !== null),
    encode: (value) => value
  })
}
