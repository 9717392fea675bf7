-- Uses reach.dl as a person would in Neovim, and prints what was seen as JSON.

local function wait(what, check)
  assert(vim.wait(60000, check, 50), "timed out waiting for " .. what)
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), "\n") .. "\n"
end

local seen = { marks = {} }
vim.cmd("filetype on")
vim.cmd.edit("reach.dl")
local source = vim.api.nvim_get_current_buf()

wait("diagnostics", function() return #vim.diagnostic.get(source) > 0 end)
for _, mark in ipairs(vim.diagnostic.get(source)) do
  local text = vim.api.nvim_buf_get_text(source, mark.lnum, mark.col, mark.end_lnum, mark.end_col, {})
  table.insert(seen.marks, { mark.code, text[1] })
end

vim.fn.search("path(1, 4)")
local client = vim.lsp.get_clients({ bufnr = source })[1]
wait("a hover", function()
  local params = vim.lsp.util.make_position_params(0, client.offset_encoding)
  local reply = client:request_sync("textDocument/hover", params, 10000, source)
  seen.hover = reply and reply.result.contents.value or ""
  return seen.hover:find("no others") ~= nil
end)

vim.lsp.buf.code_action({ apply = true, filter = function(action) return action.title == "Why?" end })
wait("the explanation", function() return vim.api.nvim_get_current_buf() ~= source end)
local page = vim.api.nvim_get_current_buf()
seen.page = text_of(page)
seen.read_only = vim.bo[page].readonly

wait("the server on the page", function() return #vim.lsp.get_clients({ bufnr = page }) > 0 end)
vim.fn.search("edge.facts:3")
vim.lsp.buf.definition()
wait("the fact file", function() return vim.api.nvim_get_current_buf() ~= page end)
seen.followed = { vim.fn.expand("%:t"), vim.fn.line(".") }

local function run(command, expected)
  vim.cmd(command)
  wait(command, function() vim.cmd("silent! checktime") return text_of(0):find(expected, 1, true) end)
end
vim.api.nvim_set_current_buf(source)
run("Whydl answers path(1, y)", "3 answers")
run("Whydl setView 4", "with the filter")
seen.filtered = text_of(0)

io.stdout:write(vim.json.encode(seen))
vim.cmd("qall!")
