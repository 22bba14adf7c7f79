#!/usr/bin/env node
import "@effect-web3/cli/bin"
