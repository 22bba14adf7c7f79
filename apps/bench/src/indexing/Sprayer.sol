// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// Logs fifty transfers among five thousand holders at each call.
contract Sprayer {
    event Transfer(address indexed from, address indexed to, uint256 value);

    fallback() external {
        for (uint256 i = 0; i < 50; i++) {
            uint256 dice = uint256(keccak256(abi.encode(block.number, i)));
            emit Transfer(holder(dice), holder(dice >> 64), dice >> 192);
        }
    }

    function holder(uint256 dice) private pure returns (address) {
        return address(bytes20(keccak256(abi.encode(dice % 5000))));
    }
}
