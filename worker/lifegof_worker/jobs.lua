-- Every change to a job, as one atomic step. ARGV[1] names the operation.
--
-- job:ID            hash: the record            active    set of unfinished jobs
-- job:ID:request    JSON                        ready     jobs with unclaimed steps, by turn
-- job:ID:result     JSON                        leases    "ID|STEP" by deadline
-- job:ID:pending    steps nobody has claimed    suspects  "ID|STEP" that lost two workers
-- job:ID:outputs    raw arrays by step          owner:O   a client's jobs, in order
-- job:ID:attempts   lost runs by step           expiry    "O|ID" by the time the job expires
--
-- Step "R" plans round R, or merges if there is none; step "R:I" is chunk I of round R.

local P = 'lifegof:'
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local HEAD_START = 10  -- seconds of work by which the shortest job may pass the others
local op = {}

local function key(id, part) return P .. 'job:' .. id .. (part and ':' .. part or '') end
local function get(id, field) return redis.call('HGET', key(id), field) end
local function active(id) return redis.call('SISMEMBER', P .. 'active', id) == 1 end
local function current(id, engine) return active(id) and get(id, 'engine') == engine end

-- Fair queuing: the job that has been served least goes next, and short jobs start ahead.
local function offer(id, step, place)
  redis.call('ZADD', key(id, 'pending'), place, step)
  if redis.call('ZSCORE', P .. 'ready', id) then return end
  local turn = tonumber(redis.call('GET', P .. 'turn') or 0)
  local earliest = turn - math.max(0, HEAD_START - get(id, 'cost'))
  redis.call('ZADD', P .. 'ready', math.max(earliest, tonumber(get(id, 'turn') or earliest)), id)
end

local function release(member)
  redis.call('ZREM', P .. 'leases', member)
  if redis.call('GET', P .. 'suspect') == member then redis.call('DEL', P .. 'suspect') end
end

local function settle(id, step)
  redis.call('ZREM', P .. 'suspects', id .. '|' .. step)
  redis.call('ZREM', key(id, 'pending'), step)
end

local function clear(id)
  redis.call('UNLINK', key(id, 'pending'), key(id, 'outputs'), key(id, 'attempts'))
  redis.call('ZREM', P .. 'ready', id)
  for _, member in ipairs(redis.call('ZRANGE', P .. 'suspects', 0, -1)) do
    if member:sub(1, #id) == id then redis.call('ZREM', P .. 'suspects', member) end
  end
end

local function conclude(id, status, body)
  if not active(id) then return 0 end
  local ttl, idempotency = tonumber(get(id, 'ttl')), get(id, 'idempotency')
  redis.call('HSET', key(id), 'status', status, 'finished', now, 'expires', now + ttl)
  if status == 'succeeded' then redis.call('SET', key(id, 'result'), body, 'EX', ttl) end
  if status == 'failed' then redis.call('HSET', key(id), 'error', body) end
  clear(id)
  redis.call('UNLINK', key(id, 'request'))
  redis.call('EXPIRE', key(id), ttl)
  if idempotency then redis.call('EXPIRE', idempotency, ttl) end
  redis.call('SREM', P .. 'active', id)
  redis.call('ZADD', P .. 'expiry', now + ttl, get(id, 'owner') .. '|' .. id)
  local seconds = math.max(now - get(id, 'created'), 0.001)
  redis.call('HINCRBY', P .. 'totals', 'status:' .. status, 1)
  redis.call('HINCRBYFLOAT', P .. 'totals', 'seconds', seconds)
  redis.call('HINCRBY', P .. 'totals', 'within:' .. math.ceil(math.log(seconds) / math.log(4)), 1)
  return 1
end

-- The last quarter of the memory is kept for the outputs and results of accepted jobs.
local function has_room(bytes)
  local info = redis.pcall('INFO', 'memory')
  if type(info) ~= 'string' then return true end  -- an ACL may deny it
  local most = tonumber(info:match('\nmaxmemory:(%d+)') or 0)
  return most == 0 or info:match('\nused_memory:(%d+)') + bytes < 0.75 * most
end

function op.submit(id, format, analysis, owner, request, cost, token, digest, ttl, most)
  local idempotency = token ~= '' and P .. 'idempotency:' .. owner .. ':' .. token
  local earlier = idempotency and redis.call('GET', idempotency)
  if earlier and get(earlier, 'digest') then
    return {get(earlier, 'digest') == digest and 'repeated' or 'conflict', earlier}
  end
  if redis.call('SCARD', P .. 'active') >= tonumber(most) then return {'full', ''} end
  if not has_room(#request) then return {'no room', ''} end
  redis.call('SET', key(id, 'request'), request)
  redis.call('HSET', key(id), 'format', format, 'analysis', analysis, 'owner', owner,
    'status', 'queued', 'created', now, 'cost', cost, 'ttl', ttl, 'round', 0)
  if idempotency then
    redis.call('SET', idempotency, id)
    redis.call('HSET', key(id), 'idempotency', idempotency, 'digest', digest)
  end
  redis.call('SADD', P .. 'active', id)
  redis.call('ZADD', P .. 'owner:' .. owner, redis.call('INCR', P .. 'serial'), id)
  offer(id, '0', 0)
  return {'created', id}
end

local function next_step()
  -- Suspects run one at a time, so a chunk that kills workers cannot take another to its end.
  if redis.call('EXISTS', P .. 'suspect') == 0 then
    local member = redis.call('ZPOPMIN', P .. 'suspects')[1]
    if member then
      redis.call('SET', P .. 'suspect', member)
      return member:match('(.*)|(.*)')
    end
  end
  while true do
    local first = redis.call('ZRANGE', P .. 'ready', 0, 0, 'WITHSCORES')
    local id, turn = first[1], tonumber(first[2])
    if not id then return end
    local step = redis.call('ZPOPMIN', key(id, 'pending'))[1]
    if step then
      if turn > tonumber(redis.call('GET', P .. 'turn') or 0) then redis.call('SET', P .. 'turn', turn) end
      local charge = step:find(':') and get(id, 'chunk_cost') or 0.01
      redis.call('HSET', key(id), 'turn', redis.call('ZINCRBY', P .. 'ready', charge, id))
    end
    if redis.call('EXISTS', key(id, 'pending')) == 0 then redis.call('ZREM', P .. 'ready', id) end
    if step then return id, step end
  end
end

function op.claim(engine, lease)
  local id, step = next_step()
  if not id then return nil end
  if get(id, 'engine') ~= engine then
    -- Chunks from other code may not fit this code's plan, so the job starts over.
    release(id .. '|' .. step)
    clear(id)
    redis.call('HSET', key(id), 'engine', engine, 'round', 0, 'spent', 0, 'chunks_done', 0, 'used', 0)
    step = '0'
  end
  redis.call('ZADD', P .. 'leases', now + lease, id .. '|' .. step)
  redis.call('HSET', key(id), 'status', 'running')
  redis.call('HSETNX', key(id), 'started', now)
  return {id, step, get(id, 'used') or '0'}
end

-- Measured seconds of processor time, where 'spent' is the estimate that progress goes by.
function op.charge(id, seconds)
  if active(id) then redis.call('HINCRBYFLOAT', key(id), 'used', seconds) end
end

function op.renew(id, step, lease)
  return redis.call('ZADD', P .. 'leases', 'XX', now + lease, id .. '|' .. step)
end

function op.open_round(id, step, engine, chunks, chunk_cost)
  release(id .. '|' .. step)
  if not current(id, engine) or get(id, 'round') ~= step then return 0 end
  settle(id, step)
  redis.call('HSET', key(id), 'round', step + 1, 'open', chunks, 'chunk_cost', chunk_cost)
  for index = 0, chunks - 1 do offer(id, step .. ':' .. index, index) end
  return 1
end

function op.store_chunk(id, step, engine, output, cost)
  release(id .. '|' .. step)
  if not current(id, engine) then return 0 end
  settle(id, step)
  if redis.call('HSETNX', key(id, 'outputs'), step, output) == 0 then return 0 end
  redis.call('HINCRBYFLOAT', key(id), 'spent', cost)
  redis.call('HINCRBY', key(id), 'chunks_done', 1)
  if redis.call('HINCRBY', key(id), 'open', -1) == 0 then offer(id, get(id, 'round'), 0) end
  return 1
end

function op.conclude(id, step, status, body)
  release(id .. '|' .. step)
  return conclude(id, status, body)
end

function op.forget(id)
  local owner, idempotency = get(id, 'owner'), get(id, 'idempotency')
  if not owner or active(id) then return 0 end
  if idempotency then redis.call('UNLINK', idempotency) end
  redis.call('ZREM', P .. 'owner:' .. owner, id)
  redis.call('ZREM', P .. 'expiry', owner .. '|' .. id)
  return redis.call('UNLINK', key(id), key(id, 'result'))
end

-- Whether a step whose lease ran out is still part of its job's open work.
local function wanted(id, step)
  if not active(id) then return false end
  local round, open = tonumber(get(id, 'round')), tonumber(get(id, 'open') or 0)
  local of = step:match('(.*):')
  if not of then return tonumber(step) == round and (round == 0 or open == 0) end
  return of + 1 == round and redis.call('HEXISTS', key(id, 'outputs'), step) == 0
end

function op.reconcile(most, failure, blame)
  local lost = redis.call('ZRANGEBYSCORE', P .. 'leases', '-inf', now)
  for _, member in ipairs(lost) do
    release(member)
    local id, step = member:match('(.*)|(.*)')
    if wanted(id, step) then
      local attempts = redis.call('HINCRBY', key(id, 'attempts'), step, blame)
      redis.call('HINCRBY', key(id), 'retries', 1)
      redis.call('HINCRBY', P .. 'totals', 'retries', 1)
      if attempts >= tonumber(most) then conclude(id, 'failed', failure)
      elseif attempts >= 2 then redis.call('ZADD', P .. 'suspects', now, member)
      else offer(id, step, -1) end
    end
  end
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', P .. 'expiry', '-inf', now, 'LIMIT', 0, 1000)) do
    local owner, id = member:match('(.*)|(.*)')
    redis.call('ZREM', P .. 'owner:' .. owner, id)
    redis.call('ZREM', P .. 'expiry', member)
  end
  return lost
end

-- How many more messages the queue needs, so that no claimable step waits for one.
function op.shortfall(queue, most)
  local steps = 0
  if redis.call('EXISTS', P .. 'suspect') == 0 then steps = redis.call('EXISTS', P .. 'suspects') end
  for _, id in ipairs(redis.call('ZRANGE', P .. 'ready', 0, most - 1)) do
    steps = steps + redis.call('ZCARD', key(id, 'pending'))
  end
  return math.min(steps, tonumber(most)) - redis.call('LLEN', queue)
end

function op.workers(name, seconds)
  if name ~= '' then
    redis.call('ZADD', P .. 'workers', now + seconds, name)
    redis.call('ZREMRANGEBYSCORE', P .. 'workers', '-inf', now)
  end
  return redis.call('ZRANGEBYSCORE', P .. 'workers', now, '+inf')
end

return op[ARGV[1]](unpack(ARGV, 2))
