#include <interflux/internal/base/typed_text.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>
#include <utility>

namespace Interflux::internal
{
  namespace
  {
    using Replacement = std::pair<std::string_view, std::string_view>;

    const std::vector<Replacement> blanks = {
      {" ", " "},      {"\t", " "},     {"\r", " "},     {"\n", " "},
      {"\f", " "},     {"\v", " "},     {"\u00a0", " "}, {"\u2002", " "},
      {"\u2003", " "}, {"\u2005", " "}, {"\u2007", " "}, {"\u2009", " "},
      {"\u200a", " "}, {"\u202f", " "}, {"\u205f", " "}, {"\u3000", " "},
      {"\u00ad", ""},  {"\u200b", ""},  {"\u200e", ""},  {"\u2060", ""},
      {"\ufeff", ""}};

    const std::vector<Replacement> signs = {{"\u2212", "-"},
                                            {"\u2010", "-"},
                                            {"\u2011", "-"},
                                            {"\u2012", "-"},
                                            {"\u2013", "-"},
                                            {"\u2014", "-"},
                                            {"×", "*"},
                                            {"·", "*"},
                                            {"⋅", "*"},
                                            {"∗", "*"},
                                            {"÷", "/"},
                                            {"\u2215", "/"},
                                            {"\u2044", "/"},
                                            {"≤", "<="},
                                            {"≥", ">="},
                                            {"≠", "!="},
                                            {"π", "pi"}};

    const std::vector<Replacement> superscripts = {{"⁰", "0"},
                                                   {"¹", "1"},
                                                   {"²", "2"},
                                                   {"³", "3"},
                                                   {"⁴", "4"},
                                                   {"⁵", "5"},
                                                   {"⁶", "6"},
                                                   {"⁷", "7"},
                                                   {"⁸", "8"},
                                                   {"⁹", "9"},
                                                   {"⁻", "-"}};

    /// If @p text starts with an entry of @p table, drop it and return it.
    const Replacement *take(std::string_view               &text,
                            const std::vector<Replacement> &table)
    {
      for (const Replacement &entry : table)
        if (text.substr(0, entry.first.size()) == entry.first)
          {
            text.remove_prefix(entry.first.size());
            return &entry;
          }
      return nullptr;
    }

    bool continues_character(const char byte)
    {
      return (static_cast<unsigned char>(byte) & 0xc0) == 0x80;
    }

    /// The start of the character at @p position, or the end of the text.
    std::size_t character_start(const std::string_view text,
                                std::size_t            position)
    {
      if (position >= text.size())
        return text.size();
      while (position > 0 && continues_character(text[position]))
        --position;
      return position;
    }

    std::string printable(const std::string_view text)
    {
      std::string result(text);
      for (char &c : result)
        if (static_cast<unsigned char>(c) < 0x20 || c == 0x7f)
          c = c == '\t' ? ' ' : '?';
      return result;
    }

    /// The edit distance, with a swap of neighbours counting as one edit.
    std::size_t distance(const std::string &a, const std::string &b)
    {
      std::vector<std::size_t> older(b.size() + 1), old(older), row(older);
      std::iota(row.begin(), row.end(), 0);
      for (std::size_t i = 1; i <= a.size(); ++i)
        {
          older.swap(old);
          old.swap(row);
          row[0] = i;
          for (std::size_t j = 1; j <= b.size(); ++j)
            {
              row[j] = std::min({old[j] + 1,
                                 row[j - 1] + 1,
                                 old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
              if (i > 1 && j > 1 && a[i - 1] == b[j - 2] &&
                  a[i - 2] == b[j - 1])
                row[j] = std::min(row[j], older[j - 2] + 1);
            }
        }
      return row.back();
    }
  } // namespace

  std::string trimmed(std::string_view text)
  {
    while (take(text, blanks) != nullptr)
      continue;
    const auto ends_text = [&](const Replacement &blank) {
      const std::size_t size = blank.first.size();
      return text.size() >= size &&
             text.substr(text.size() - size) == blank.first;
    };
    while (true)
      {
        const auto blank =
          std::find_if(blanks.begin(), blanks.end(), ends_text);
        if (blank == blanks.end())
          return std::string(text);
        text.remove_suffix(blank->first.size());
      }
  }

  std::string lower_case(std::string text)
  {
    for (char &c : text)
      if (c >= 'A' && c <= 'Z')
        c = static_cast<char>(c - 'A' + 'a');
    return text;
  }

  std::string plain_text(std::string_view text)
  {
    std::string result;
    while (!text.empty())
      {
        if (text[0] < ' ' || text[0] > '~')
          {
            const Replacement *found = take(text, blanks);
            if (found != nullptr || (found = take(text, signs)) != nullptr)
              {
                result += found->second;
                continue;
              }
            std::string exponent;
            while ((found = take(text, superscripts)) != nullptr)
              exponent += found->second;
            if (!exponent.empty())
              {
                result += '^' + exponent;
                continue;
              }
          }
        result += text[0];
        text.remove_prefix(1);
      }
    return result;
  }

  std::string comparable(const std::string_view name)
  {
    std::string result;
    for (const char c : lower_case(plain_text(name)))
      if (c != ' ' && c != '_' && c != '-')
        result += c;
    return result;
  }

  std::vector<std::string> split(const std::string_view text,
                                 const char             separator)
  {
    std::vector<std::string> parts;
    std::size_t              start = 0;
    int                      depth = 0;
    for (std::size_t i = 0; i < text.size(); ++i)
      if (text[i] == '(')
        ++depth;
      else if (text[i] == ')')
        --depth;
      else if (text[i] == separator && depth <= 0)
        {
          parts.push_back(trimmed(text.substr(start, i - start)));
          start = i + 1;
        }
    std::string last = trimmed(text.substr(start));
    if (!last.empty())
      parts.push_back(std::move(last));
    return parts;
  }

  std::string join(const std::vector<std::string> &parts,
                   const std::string_view          separator)
  {
    std::string result;
    for (std::size_t i = 0; i < parts.size(); ++i)
      result.append(i > 0 ? separator : "").append(parts[i]);
    return result;
  }

  std::string quote(const std::string_view text)
  {
    const std::size_t end = character_start(text, 80);
    return "'" + printable(text.substr(0, end)) +
           (end < text.size() ? "...'" : "'");
  }

  std::string point_at(const std::string_view text, std::size_t position)
  {
    constexpr std::size_t reach = 36;

    position = character_start(text, position);
    const std::size_t begin =
      character_start(text, position > reach ? position - reach : 0);
    const std::size_t end = character_start(text, begin + 2 * reach);

    const std::string before = (begin > 0 ? "..." : "") +
                               printable(text.substr(begin, position - begin));
    const std::size_t column =
      before.size() -
      std::count_if(before.begin(), before.end(), continues_character);
    return "\n    " + before +
           printable(text.substr(position, end - position)) +
           (end < text.size() ? "..." : "") + "\n    " +
           std::string(column, ' ') + '^';
  }

  std::string nearest(const std::string_view          name,
                      const std::vector<std::string> &candidates)
  {
    const std::string typed = comparable(name.substr(0, 200));

    // More edits than one per three letters make unrelated words match.
    std::size_t least = std::max<std::size_t>(1, (typed.size() + 1) / 3) + 1;
    std::string best;
    for (const std::string &candidate : candidates)
      {
        const std::string known = comparable(candidate.substr(0, 200));
        std::size_t       edits = distance(typed, known);
        if (std::min(typed.size(), known.size()) >= 3 &&
            (known.find(typed) != std::string::npos ||
             typed.find(known) != std::string::npos))
          edits = std::min(edits, std::max<std::size_t>(1, typed.size() / 3));
        // Of equally near names, one of the same length is likelier.
        const bool is_nearer =
          edits < least ||
          (edits == least && !best.empty() && known.size() == typed.size());
        if (is_nearer && edits < std::max(typed.size(), known.size()))
          {
            least = edits;
            best  = candidate;
          }
      }
    return best;
  }

  std::string suggest(const std::string_view          name,
                      const std::vector<std::string> &candidates)
  {
    const std::string best = nearest(name, candidates);
    if (!best.empty())
      return "Did you mean " + quote(best) + "?";

    constexpr std::size_t    most = 24;
    std::vector<std::string> listed;
    for (std::size_t i = 0; i < std::min(most, candidates.size()); ++i)
      listed.push_back(quote(candidates[i]));
    return "Choose from " + join(listed, ", ") +
           (candidates.size() > most ? " and others." : ".");
  }

  std::string spelled_as(const std::string              &name,
                         const std::vector<std::string> &known)
  {
    const auto similar =
      std::find_if(known.begin(), known.end(), [&](const std::string &other) {
        return lower_case(other) == lower_case(name);
      });
    return std::count(known.begin(), known.end(), name) > 0 ||
               similar == known.end() ?
             name :
             *similar;
  }

  std::string exact_text(const double value)
  {
    std::array<char, 32> buffer{};
    char *const          end =
      std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr;
    return {buffer.data(), end};
  }
} // namespace Interflux::internal
