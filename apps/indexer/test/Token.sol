// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

contract Token is ERC20("Gold", "GLD") {
    function mint(address to, uint256 value) external {
        _mint(to, value);
    }
}
