// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC7821} from "@openzeppelin/contracts/account/extensions/draft-ERC7821.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";

contract Token is ERC20Permit {
    constructor() ERC20("Gold", "GLD") ERC20Permit("Gold of the realm") {}

    function mint(address to, uint256 value) external {
        _mint(to, value);
    }
}

/// It answers false in place of reverting.
contract QuietToken {
    event Transfer(address indexed from, address indexed to, uint256 value);

    mapping(address => uint256) public balanceOf;

    function mint(address to, uint256 value) external {
        balanceOf[to] += value;
    }

    function transfer(address to, uint256 value) external returns (bool) {
        if (balanceOf[msg.sender] < value) return false;
        balanceOf[msg.sender] -= value;
        balanceOf[to] += value;
        emit Transfer(msg.sender, to, value);
        return true;
    }
}

/// A token from before ERC-5267, with whatever separator and type it is given.
contract OldToken {
    string public constant name = "Old";
    mapping(address => uint256) public nonces;
    bytes32 public DOMAIN_SEPARATOR;
    bytes32 public PERMIT_TYPEHASH;

    function set(bytes32 separator, bytes32 typeHash) external {
        (DOMAIN_SEPARATOR, PERMIT_TYPEHASH) = (separator, typeHash);
    }
}

contract Pool {
    error Closed(uint256 value);

    mapping(address => uint256) public deposits;
    bool public isClosed;

    function setClosed(bool value) external {
        isClosed = value;
    }

    function deposit(ERC20 token, uint256 value) external returns (uint256) {
        if (isClosed) revert Closed(value);
        token.transferFrom(msg.sender, address(this), value);
        return deposits[msg.sender] += value;
    }
}

contract Wallet {
    address private immutable owner;

    constructor(address owner_) {
        owner = owner_;
    }

    function isValidSignature(bytes32 hash, bytes calldata signature) external view returns (bytes4) {
        address signer = ecrecover(hash, uint8(signature[64]), bytes32(signature[:32]), bytes32(signature[32:64]));
        return signer == owner ? this.isValidSignature.selector : bytes4(0);
    }
}

contract WalletFactory {
    function create(address owner) external returns (Wallet) {
        return new Wallet{salt: 0}(owner);
    }
}

contract Executor is ERC7821 {
    receive() external payable {}
}
