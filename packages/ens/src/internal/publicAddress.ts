import { BlockList, isIP } from "node:net"

const listOf = (family: "ipv4" | "ipv6", subnets: ReadonlyArray<readonly [string, number]>): BlockList => {
  const list = new BlockList()
  for (const [network, prefix] of subnets) list.addSubnet(network, prefix, family)
  return list
}

const specialV4: ReadonlyArray<readonly [string, number]> = [
  ["0.0.0.0", 8],
  ["10.0.0.0", 8],
  ["100.64.0.0", 10], // carrier-grade NAT
  ["127.0.0.0", 8],
  ["168.63.129.16", 32], // Azure's host agent, in public space
  ["169.254.0.0", 16], // link-local, where clouds keep their metadata
  ["172.16.0.0", 12],
  ["192.0.0.0", 24],
  ["192.0.2.0", 24],
  ["192.88.99.0", 24],
  ["192.168.0.0", 16],
  ["198.18.0.0", 15],
  ["198.51.100.0", 24],
  ["203.0.113.0", 24],
  ["224.0.0.0", 3] // multicast, reserved and broadcast
]

const closedV4 = listOf("ipv4", specialV4)

// Global unicast, and NAT64, by which a host with only IPv6 reaches IPv4.
const openV6 = listOf("ipv6", [
  ["2000::", 3],
  ["64:ff9b::", 96]
])

const closedV6 = listOf("ipv6", [
  ["2001::", 23], // protocol assignments, Teredo among them
  ["2001:db8::", 32],
  ["2002::", 16], // 6to4 may wrap any IPv4 address
  ["3fff::", 20],
  ...specialV4.map(([network, prefix]) => [`64:ff9b::${network}`, 96 + prefix] as const)
])

/** Whether this is an IP address on the open internet. */
export const isPublicAddress = (address: string): boolean =>
  isIP(address) === 4
    ? !closedV4.check(address, "ipv4")
    : isIP(address) === 6 && openV6.check(address, "ipv6") && !closedV6.check(address, "ipv6")
