import { create, createFileRegistry, type DescMethod } from "@bufbuild/protobuf"
import { FieldDescriptorProto_Label, FieldDescriptorProto_Type, FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt"
import { wireName } from "./convert.js"
import type { Field } from "./input.js"
import { enums, messages, services } from "./table.js"

const describeField = ([name, { no, repeated, type }]: [string, Field]) => ({
  name: wireName(name),
  number: no,
  label: repeated ? FieldDescriptorProto_Label.REPEATED : FieldDescriptorProto_Label.OPTIONAL,
  ...(type in messages
    ? { type: FieldDescriptorProto_Type.MESSAGE, typeName: `.burrow.${type}` }
    : { type: FieldDescriptorProto_Type[(type in enums ? "INT32" : type.toUpperCase()) as "INT32"] })
})

// Only the names of services and methods travel, so all messages can share one package.
const messageFile = () => ({
  name: "burrow",
  package: "burrow",
  syntax: "proto3",
  messageType: Object.entries(messages).map(([name, fields]) => ({
    name,
    field: Object.entries(fields)
      .filter(([, field]) => field.view !== "big-endian")
      .map(describeField)
  }))
})

const serviceFile = (fullName: string) => ({
  name: fullName,
  package: fullName.split(".")[0]!,
  syntax: "proto3",
  dependency: ["burrow"],
  service: [
    {
      name: fullName.split(".")[1]!,
      method: Object.entries(services[fullName]!).map(([name, { request, response, stream = false }]) => ({
        name,
        inputType: `.burrow.${request}`,
        outputType: `.burrow.${response}`,
        serverStreaming: stream
      }))
    }
  ]
})

/** The descriptor of each method, by `package.Service/Method`. */
export const describeMethods = (): ReadonlyMap<string, DescMethod> => {
  const names = Object.keys(services)
  const file = [messageFile(), ...names.map(serviceFile)]
  const registry = createFileRegistry(create(FileDescriptorSetSchema, { file }))
  return new Map(
    names.flatMap((name) => registry.getService(name)!.methods.map((method) => [`${name}/${method.name}`, method]))
  )
}
