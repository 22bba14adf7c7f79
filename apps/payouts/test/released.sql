CREATE TABLE effect_web3_versions (component TEXT PRIMARY KEY, version INTEGER NOT NULL);

CREATE TABLE effect_web3_lanes (lane TEXT PRIMARY KEY, nonces TEXT NOT NULL);

CREATE TABLE effect_web3_sends (
    id TEXT PRIMARY KEY, lane TEXT NOT NULL, nonce BIGINT NOT NULL, settled BIGINT, entry TEXT NOT NULL);

CREATE INDEX effect_web3_sends_nonce ON effect_web3_sends (lane, nonce);

CREATE INDEX effect_web3_sends_unsettled ON effect_web3_sends (lane) WHERE settled IS NULL;

CREATE INDEX effect_web3_sends_settled ON effect_web3_sends (settled) WHERE settled IS NOT NULL;

CREATE VIEW effect_web3_changes (lane, id, oldentry, entry, nonce, settled, oldnonces, nonces) AS
    SELECT NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL WHERE 0;

CREATE TRIGGER effect_web3_change INSTEAD OF INSERT ON effect_web3_changes BEGIN
    SELECT RAISE(ABORT, 'effect_web3_raced')
      WHERE (SELECT entry FROM effect_web3_sends WHERE id = NEW.id) IS NOT NEW.oldentry
      OR NEW.nonces IS NOT NULL AND (SELECT nonces FROM effect_web3_lanes WHERE lane = NEW.lane) IS NOT NEW.oldnonces;
    DELETE FROM effect_web3_sends WHERE id = NEW.id;
    INSERT INTO effect_web3_sends (id, lane, nonce, settled, entry)
      SELECT NEW.id, NEW.lane, NEW.nonce, NEW.settled, NEW.entry WHERE NEW.entry IS NOT NULL;
    INSERT OR REPLACE INTO effect_web3_lanes (lane, nonces) SELECT NEW.lane, NEW.nonces WHERE NEW.nonces IS NOT NULL;
  END;

INSERT INTO effect_web3_versions VALUES ('journal',1);

INSERT INTO effect_web3_lanes VALUES ('31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266','{"next":1,"free":[]}');

INSERT INTO effect_web3_sends VALUES ('key:payout:old','31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266',0,1798220980716,'{"id":"key:payout:old","attempt":"2ee4cd45-0107-442e-8cfa-b7c130f03b44","chainId":31337,"from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","nonce":0,"isPinned":false,"ownsNonce":true,"isShared":true,"content":{"to":"0x00000000000000000000000000000000000a11ce","value":"5","data":"0x"},"bumpAfterMillis":48000,"feeCap":"30000000000","since":{"number":"0","hash":"0x61ad21d71d8a0434cdf60bb5a1f8e17f5be033002a1b75cc2438fee83f9ac267"},"versions":[{"purpose":"send","fees":{"maxFeePerGas":"3000000000","maxPriorityFeePerGas":"1000000000"},"gasLimit":"21000","signedAt":1798220978546,"hash":"0x868b77dc5005877585aca3d1ff2c0416863015141d062127bdc426284e7777f6","raw":"0x02f86c827a6980843b9aca0084b2d05e008252089400000000000000000000000000000000000a11ce0580c001a06dacb71cb18e0c0220fd2ffbc6602fff59658dea8c977439c333c139b0fbc273a030944fe84015c845eac174d7a578a2077475a593a4cfaca6b11a3c40dc124929"}],"outcome":{"result":"Mined","hash":"0x868b77dc5005877585aca3d1ff2c0416863015141d062127bdc426284e7777f6","blockNumber":"1","blockHash":"0x225d8338396ff18fcb369c93b699b21fac8e0e105c0e56db53429e105d77cf39","settledAt":1798220980716}}');
