-- Each statement may run twice: a kill can come between a migration and its record.
-- A "moment" is the id of a row of history, which puts uploads, approvals and receipts in one order.

create table if not exists history (
    id integer primary key autoincrement,
    time text not null,
    who text not null,
    what text not null,
    bearing integer not null,
    order_number text,
    site text,
    product text,
    suggested integer,
    before text,
    after text
);
create index if not exists history_of_order on history (order_number);
create index if not exists history_of_item on history (product, site);

create table if not exists files (
    role text not null,
    is_pending integer not null,  -- it waits for an answer, and the last file stays in use
    name text not null,
    given integer not null,  -- a moment
    report text not null,
    content blob not null,
    primary key (role, is_pending)
);

create table if not exists settings (name text primary key, value text not null);

create table if not exists plans (
    id integer primary key autoincrement,
    status text not null,
    options text not null,
    error text,
    as_of text,
    moment integer,  -- the last that it knows of
    stock_given integer
);

create table if not exists orders (
    id integer primary key autoincrement,
    number text not null,
    supplier text not null,
    site text not null,
    status text not null default 'draft',
    version integer not null default 1,
    date text not null,
    terms text not null,
    approved integer,  -- two moments
    ended integer,
    line_count integer not null default 0,
    units integer not null default 0,
    value real,
    weight real not null default 0,
    volume real not null default 0
);
create unique index if not exists one_draft on orders (supplier, site) where status = 'draft';
create index if not exists orders_by_number on orders (number);

create table if not exists lines (
    order_id integer not null references orders on delete cascade,
    product text not null,
    suggested integer not null,
    quantity integer not null,
    edited_from integer,  -- the suggestion at the time of an edit
    unit_price real,
    planned_price real,
    due text not null,
    reason text not null,
    spelt text not null,
    unit text not null,
    weight real not null,
    volume real not null,
    takes text not null,
    primary key (order_id, product)
) without rowid;

create table if not exists receipts (
    order_id integer not null references orders,
    product text not null,
    quantity integer not null,
    date text not null,
    recorded integer not null,  -- a moment
    in_stock_file integer not null
);
create index if not exists receipts_of_line on receipts (order_id, product);

create table if not exists answers (
    order_id integer not null references orders,
    kind text not null,
    answer integer not null,
    primary key (order_id, kind)
);

create table if not exists overrides (
    id integer primary key autoincrement,
    site text not null,
    product text not null,
    kind text not null,  -- a column of the calendar, or service
    value real not null,
    date text,
    until text
);

create table if not exists what_ifs (
    id integer primary key autoincrement,
    status text not null,
    question text not null,
    error text,
    result text
);

pragma user_version = 1;
