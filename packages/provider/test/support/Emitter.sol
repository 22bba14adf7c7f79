// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

contract Emitter {
    event Note(uint256 indexed label, uint256 serial);

    uint256 public total;

    function note(uint256 label, uint256 count) external {
        require(count > 0, "insufficient funds");
        for (uint256 i = 0; i < count; i++) emit Note(label, ++total);
    }
}
