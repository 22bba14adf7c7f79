import * as Context from "effect/Context"

export { add, type Context, empty, get, getOption, getUnsafe as unsafeGet, make } from "effect/Context"

export type Tag<Id, Service> = Context.Service<Id, Service>
export type TagClass<Self, Id extends string, Service> = Context.ServiceClass<Self, Id, Service>
export type Reference<_Id, Value> = Context.Reference<Value>

/** The services of Effect's that the source looks up by their key. */
const renamed = new Map([
  ["@effect/platform/FileSystem", "effect/FileSystem"],
  ["@effect/platform/HttpClient", "effect/HttpClient"]
])

export const GenericTag = <Id, Service = Id>(key: string): Tag<Id, Service> => Context.Service(renamed.get(key) ?? key)

export const Tag =
  <const Id extends string>(id: Id) =>
  <Self, Service>(): TagClass<Self, Id, Service> =>
    Context.Service<Self, Service>()(id)

export const Reference =
  <_Self>() =>
  <Value>(id: string, options: { readonly defaultValue: () => Value }): Context.Reference<Value> =>
    Context.Reference(id, options)
