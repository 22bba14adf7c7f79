CREATE FUNCTION public.effect_web3_record_undo() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
    DECLARE inverse TEXT;
    BEGIN
      IF TG_OP = 'TRUNCATE' THEN RAISE 'An Indexer cannot undo TRUNCATE of %. Use DELETE', TG_TABLE_NAME; END IF;
      EXECUTE 'SELECT ' || TG_ARGV[CASE TG_OP WHEN 'INSERT' THEN 0 WHEN 'UPDATE' THEN 1 ELSE 2 END] INTO inverse USING OLD, NEW;
      INSERT INTO effect_web3_undo (name, block, statement)
        VALUES (current_setting('effect_web3.name'), current_setting('effect_web3.block')::BIGINT, inverse);
      RETURN NULL;
    END $$;

CREATE TABLE public.effect_web3_checkpoint_blocks (
    name text NOT NULL,
    number bigint NOT NULL,
    hash text NOT NULL,
    data text NOT NULL
);

CREATE TABLE public.effect_web3_checkpoint_notes (
    name text NOT NULL,
    seq bigint NOT NULL,
    note text NOT NULL
);

CREATE TABLE public.effect_web3_checkpoints (
    name text NOT NULL,
    owner text,
    expires bigint NOT NULL,
    fingerprint text,
    next bigint,
    anchor text,
    kept bigint,
    noted bigint DEFAULT 0 NOT NULL
);

CREATE TABLE public.effect_web3_undo (
    seq bigint NOT NULL,
    name text NOT NULL,
    block bigint NOT NULL,
    statement text
);

ALTER TABLE public.effect_web3_undo ALTER COLUMN seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.effect_web3_undo_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.effect_web3_versions (
    component text NOT NULL,
    version integer NOT NULL
);

CREATE TABLE public.effect_web3_watchlist_entries (
    name text NOT NULL,
    seq bigint NOT NULL,
    address text NOT NULL,
    since bigint NOT NULL
);

CREATE TABLE public.effect_web3_watchlists (
    name text NOT NULL,
    chain bigint,
    next bigint NOT NULL,
    size bigint NOT NULL
);

CREATE TABLE public.seen (
    address text NOT NULL,
    blocks text
);

INSERT INTO public.effect_web3_checkpoint_blocks VALUES ('sample', 5, '0x0000000000000000000000000000000000000000000000000000000000000007', 'null');

INSERT INTO public.effect_web3_checkpoint_blocks VALUES ('sample', 28, '0x000000000000000000000000000000000000000000000000000000000000001f', '{"number":"0x1c","hash":"0x000000000000000000000000000000000000000000000000000000000000001f","logs":[{"address":"0x0000000000000000000000000000000000000003","topics":["0x0000000000000000000000000000000000000000000000000000000000007000"],"data":"0x0000000000000000000000000000000000000000000000000000000000000020","blockNumber":"0x1c","blockHash":"0x000000000000000000000000000000000000000000000000000000000000001f","transactionHash":"0x0000000000000000000000000000000000000000000000000000000000000020","transactionIndex":"0x0","logIndex":"0x0"}]}');

INSERT INTO public.effect_web3_checkpoint_blocks VALUES ('sample', 29, '0x0000000000000000000000000000000000000000000000000000000000000021', '{"number":"0x1d","hash":"0x0000000000000000000000000000000000000000000000000000000000000021","logs":[{"address":"0x0000000000000000000000000000000000000002","topics":["0x0000000000000000000000000000000000000000000000000000000000007000"],"data":"0x0000000000000000000000000000000000000000000000000000000000000022","blockNumber":"0x1d","blockHash":"0x0000000000000000000000000000000000000000000000000000000000000021","transactionHash":"0x0000000000000000000000000000000000000000000000000000000000000022","transactionIndex":"0x0","logIndex":"0x0"}]}');

INSERT INTO public.effect_web3_checkpoint_blocks VALUES ('sample', 30, '0x0000000000000000000000000000000000000000000000000000000000000023', '{"number":"0x1e","hash":"0x0000000000000000000000000000000000000000000000000000000000000023","logs":[]}');

INSERT INTO public.effect_web3_checkpoint_notes VALUES ('sample', 0, '0- 0- 0-');

INSERT INTO public.effect_web3_checkpoint_notes VALUES ('sample', 1, '0 0x0000000000000000000000000000000000000002 2');

INSERT INTO public.effect_web3_checkpoints VALUES ('sample', NULL, 1798721789264, '0x4f6a4b9733dd034901082802a789251109bdf17dfb973a3f7a489f58a0e9f485', 31, NULL, 4, 2);

INSERT INTO public.effect_web3_undo OVERRIDING SYSTEM VALUE VALUES (1, 'sample', 28, 'DELETE FROM seen WHERE address = ''0x0000000000000000000000000000000000000003''');

INSERT INTO public.effect_web3_undo OVERRIDING SYSTEM VALUE VALUES (2, 'sample', 29, 'UPDATE seen SET blocks = '' 5'' WHERE address = ''0x0000000000000000000000000000000000000002'' AND quote_nullable(blocks) = '''''' 5 29''''''');

INSERT INTO public.effect_web3_versions VALUES ('checkpoints', 3);

INSERT INTO public.effect_web3_versions VALUES ('indexer', 1);

INSERT INTO public.effect_web3_watchlist_entries VALUES ('customers', 0, '0x0000000000000000000000000000000000000003', 0);

INSERT INTO public.effect_web3_watchlists VALUES ('customers', 1, 31, 1);

INSERT INTO public.seen VALUES ('0x0000000000000000000000000000000000000003', ' 28');

INSERT INTO public.seen VALUES ('0x0000000000000000000000000000000000000002', ' 5 29');

SELECT pg_catalog.setval('public.effect_web3_undo_seq_seq', 2, true);

ALTER TABLE ONLY public.effect_web3_checkpoint_blocks
    ADD CONSTRAINT effect_web3_checkpoint_blocks_pkey PRIMARY KEY (name, number);

ALTER TABLE ONLY public.effect_web3_checkpoint_notes
    ADD CONSTRAINT effect_web3_checkpoint_notes_pkey PRIMARY KEY (name, seq);

ALTER TABLE ONLY public.effect_web3_checkpoints
    ADD CONSTRAINT effect_web3_checkpoints_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.effect_web3_undo
    ADD CONSTRAINT effect_web3_undo_pkey PRIMARY KEY (seq);

ALTER TABLE ONLY public.effect_web3_versions
    ADD CONSTRAINT effect_web3_versions_pkey PRIMARY KEY (component);

ALTER TABLE ONLY public.effect_web3_watchlist_entries
    ADD CONSTRAINT effect_web3_watchlist_entries_address_name_key UNIQUE (address, name);

ALTER TABLE ONLY public.effect_web3_watchlist_entries
    ADD CONSTRAINT effect_web3_watchlist_entries_pkey PRIMARY KEY (name, seq);

ALTER TABLE ONLY public.effect_web3_watchlists
    ADD CONSTRAINT effect_web3_watchlists_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.seen
    ADD CONSTRAINT seen_pkey PRIMARY KEY (address);

CREATE INDEX effect_web3_undo_blocks ON public.effect_web3_undo USING btree (name, block);

CREATE TRIGGER effect_web3_undo_0cd008f44a39e710 AFTER INSERT OR DELETE OR UPDATE ON public.seen FOR EACH ROW WHEN ((current_setting('effect_web3.block'::text, true) <> ''::text)) EXECUTE FUNCTION public.effect_web3_record_undo('''DELETE FROM seen'' || '' WHERE address = '' || quote_nullable(($2).address)', '''UPDATE seen SET '' || NULLIF(substr(CASE WHEN quote_nullable(($1).address) = quote_nullable(($2).address) THEN '''' ELSE '',address = '' || quote_nullable(($1).address) END || CASE WHEN quote_nullable(($1).blocks) = quote_nullable(($2).blocks) THEN '''' ELSE '',blocks = '' || quote_nullable(($1).blocks) END, 2), '''') || '' WHERE address = '' || quote_nullable(($2).address) || CASE WHEN quote_nullable(($1).address) = quote_nullable(($2).address) THEN '''' ELSE '' AND '' || ''quote_nullable(address) = '' || quote_literal(quote_nullable(($2).address)) END || CASE WHEN quote_nullable(($1).blocks) = quote_nullable(($2).blocks) THEN '''' ELSE '' AND '' || ''quote_nullable(blocks) = '' || quote_literal(quote_nullable(($2).blocks)) END', '''INSERT INTO seen (address,blocks) OVERRIDING SYSTEM VALUE VALUES ('' || quote_nullable(($1).address) || '','' || quote_nullable(($1).blocks) || '')''');

CREATE TRIGGER effect_web3_undo_truncate BEFORE TRUNCATE ON public.seen FOR EACH STATEMENT WHEN ((current_setting('effect_web3.block'::text, true) <> ''::text)) EXECUTE FUNCTION public.effect_web3_record_undo();
