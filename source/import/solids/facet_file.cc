#include <interflux/internal/base/encoding.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/solids/facet_file.h>
#include <interflux/internal/import/solids/facet_polygon.h>
#include <utility>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <limits>

namespace Interflux::internal
{
  namespace
  {
    constexpr std::uint64_t most_facets = 10000000;

    void check_finite(const GeometryFile &file, const SurfaceMesh &mesh)
    {
      for (const Coordinates &vertex : mesh.vertices)
        if (!std::isfinite(length(vertex)))
          file.refuse("is damaged: it has the vertex " + point_text(vertex) +
                      ".");
    }

    void check_facet_count(const GeometryFile &file, const std::uint64_t count)
    {
      if (count > most_facets)
        file.refuse(sentence("has at least ",
                             count,
                             " facets; the limit is ",
                             most_facets,
                             ". Export it with a coarser tolerance."));
      file.require_memory(400. * static_cast<double>(count));
    }

    /// The lines of a text as words in lower case, without comments.
    class Lines
    {
    public:
      Lines(const GeometryFile &file, const std::string &bytes)
        : file(file)
        , text(lower_case(decode_text(bytes)))
      {}

      /// Go to the next line that has words. If @p may_continue, a backslash
      /// continues a line.
      bool advance(const bool may_continue)
      {
        words.clear();
        bool continued = false;
        while (position < text.size() && (words.empty() || continued))
          {
            const char *const begin = text.data() + position;
            const char *const stop  = text.data() + text.size();
            const char *const end   = std::find_if(
              begin, stop, [](const char c) { return c == '\n' || c == '\r'; });
            position = end - text.data();
            position += text.compare(position, 2, "\r\n") == 0 ? 2 : 1;
            ++number;
            split(begin, std::find(begin, end, '#'));
            continued =
              may_continue && !words.empty() && words.back().back() == '\\';
            if (continued)
              words.back().remove_suffix(1);
            if (continued && words.back().empty())
              words.pop_back();
          }
        return !words.empty();
      }

      /// The three numbers from word @p first on.
      Coordinates coordinates(const std::size_t first) const
      {
        if (words.size() < first + 3)
          refuse("a vertex needs three coordinates");
        Coordinates result;
        for (std::size_t w = first; w < first + 3; ++w)
          {
            // Some exporters follow their locale and write decimal commas.
            std::string word(words[w].substr(words[w][0] == '+' ? 1 : 0));
            if (!word.empty())
              std::replace(word.begin(), word.end() - 1, ',', '.');
            double value = 0;
            const auto [end, error] =
              std::from_chars(word.data(), word.data() + word.size(), value);
            if (error != std::errc() || end != word.data() + word.size() ||
                !(std::abs(value) <= std::numeric_limits<float>::max()))
              refuse(excerpt(words[w]) + " is not a finite number");
            result[w - first] = value;
          }
        return result;
      }

      /// The words from @p first up to @p end, with blanks between them.
      std::string joined(const std::size_t first, const std::size_t end) const
      {
        return join(
          std::vector<std::string>(words.begin() + first, words.begin() + end),
          " ");
      }

      [[noreturn]] void refuse(const std::string &cause) const
      {
        file.refuse(sentence(
          "is damaged or truncated at line ", number, ": ", cause, "."));
      }

      std::vector<std::string_view> words;

    private:
      void split(const char *begin, const char *const end)
      {
        const auto is_blank = [](const char c) {
          return static_cast<unsigned char>(c) <= ' ';
        };
        while ((begin = std::find_if_not(begin, end, is_blank)) != end)
          {
            const char *const stop = std::find_if(begin, end, is_blank);
            words.emplace_back(begin, stop - begin);
            begin = stop;
          }
      }

      const GeometryFile &file;
      std::string         text;
      std::size_t         position = 0, number = 0;
    };

    /// The first word after a solid's name, which can fill the rest of the
    /// line.
    std::size_t skip_name(const std::vector<std::string_view> &words,
                          std::size_t                          w)
    {
      while (w < words.size() &&
             !(words[w] == "facet" && w + 1 < words.size() &&
               (words[w + 1] == "normal" || words[w + 1] == "outer")) &&
             words[w] != "endsolid")
        ++w;
      return w;
    }

    FacetFile read_ascii_stl(const GeometryFile       &file,
                             std::vector<std::string> &warnings)
    {
      Lines     lines(file, file.contents());
      FacetFile mesh;
      bool      is_within_solid = false;
      while (lines.advance(false))
        for (std::size_t w = 0; w < lines.words.size();)
          {
            const std::string_view word = lines.words[w++];
            if (word == "solid" || word == "endsolid")
              {
                const std::size_t first =
                  std::exchange(w, skip_name(lines.words, w));
                if (word == "solid")
                  mesh.names[mesh.facets.size()] = lines.joined(first, w);
              }
            if (word == "endsolid" || word == "end" || word == "vertex")
              is_within_solid = word == "vertex";
            if (word == "endfacet" && mesh.vertices.size() % 3 != 0)
              lines.refuse("a facet needs three vertices");
            if (word != "vertex")
              continue;
            mesh.vertices.push_back(lines.coordinates(w));
            if (const unsigned int n = mesh.vertices.size(); n % 3 == 0)
              mesh.facets.push_back({n - 3, n - 2, n - 1});
            if (mesh.facets.size() > most_facets)
              check_facet_count(file, mesh.facets.size());
          }
      if (mesh.vertices.size() % 3 != 0)
        lines.refuse("it ends within a facet");
      if (is_within_solid)
        warnings.push_back(
          "The file '" + file.path +
          "' does not end with 'endsolid', so it may be truncated.");
      return mesh;
    }

    /// The vertices of the face on the current line, counted from 0.
    std::vector<unsigned int> read_face(const Lines      &lines,
                                        const std::size_t n_vertices)
    {
      // The triangulation takes quadratic time.
      if (lines.words.size() < 4 || lines.words.size() > 10001)
        lines.refuse("a face needs from 3 to 10000 vertices");
      std::vector<unsigned int> corners;
      for (std::size_t w = 1; w < lines.words.size(); ++w)
        {
          const std::string_view word =
            lines.words[w].substr(0, lines.words[w].find('/'));
          int         index = 0;
          const char *end =
            std::from_chars(word.data(), word.data() + word.size(), index).ptr;
          if (index < 0)
            index += static_cast<int>(n_vertices) + 1;
          if (index <= 0 || end != word.data() + word.size())
            lines.refuse(excerpt(word) + " is not the number of a vertex");
          corners.push_back(index - 1);
        }
      return corners;
    }

    FacetFile read_obj(const GeometryFile &file)
    {
      Lines                                  lines(file, file.contents());
      FacetFile                              mesh;
      std::vector<std::vector<unsigned int>> faces;
      std::size_t                            n_facets = 0;
      while (lines.advance(true))
        if (lines.words[0] == "v")
          mesh.vertices.push_back(lines.coordinates(1));
        else if (lines.words[0] == "o" ||
                 (lines.words[0] == "g" && mesh.names.count(n_facets) == 0))
          mesh.names[n_facets] = lines.joined(1, lines.words.size());
        else if (lines.words[0] == "f")
          {
            n_facets +=
              faces.emplace_back(read_face(lines, mesh.vertices.size()))
                .size() -
              2;
            if (n_facets > most_facets)
              check_facet_count(file, n_facets);
          }
      if (faces.empty())
        file.refuse("holds no faces. Export the surface as a polygon mesh.");

      for (const std::vector<unsigned int> &face : faces)
        {
          if (const unsigned int highest =
                *std::max_element(face.begin(), face.end());
              highest >= mesh.vertices.size())
            file.refuse(sentence("is damaged or truncated: a face uses vertex ",
                                 highest + 1,
                                 " of ",
                                 mesh.vertices.size(),
                                 "."));
          if (!add_polygon(face, mesh))
            file.refuse("has a face whose edges cross, with a corner at " +
                        point_text(mesh.vertices[face[0]]) +
                        ". Export it with triangles.");
        }
      return mesh;
    }

    // A binary STL file has a title, a count, and a record for each facet.
    constexpr std::size_t header = 84, record = 50;

    std::uint32_t little_endian(const std::string &bytes, const std::size_t at)
    {
      std::uint32_t number = 0;
      for (std::size_t i = at + 4; i > at; --i)
        number = 256 * number + static_cast<unsigned char>(bytes[i - 1]);
      return number;
    }

    /// The first byte and the number of some records.
    using Records = std::pair<std::size_t, std::size_t>;

    /// Files are joined end to end, and streaming writers leave the count too
    /// low.
    std::vector<Records> find_records(const GeometryFile       &file,
                                      const std::string        &bytes,
                                      std::vector<std::string> &warnings)
    {
      const auto is_padding = [&](const std::size_t at) {
        return bytes.size() - at < record ||
               bytes.find_first_not_of(bytes[at], at) == std::string::npos;
      };
      const std::size_t announced = little_endian(bytes, header - 4);

      std::vector<Records> parts = {{header, announced}};
      std::size_t          end   = header + record * announced;
      const std::size_t    rest  = bytes.size() - end;
      while (!is_padding(end) && bytes.size() - end >= header)
        {
          const std::size_t count = little_endian(bytes, end + header - 4);
          if (count == 0 || header + record * count > bytes.size() - end)
            break;
          parts.emplace_back(end + header, count);
          end += header + record * count;
        }
      if (is_padding(end))
        return parts;

      const std::size_t count =
        announced + (rest % record == 0 ? rest / record : 0);
      warnings.push_back(sentence(
        "The file '",
        file.path,
        "' announces ",
        announced,
        " facets, but ",
        count > announced ? sentence("holds ", count, ". All are read.") :
                            sentence(rest,
                                     " more bytes follow them, which are "
                                     "ignored. It may be truncated.")));
      return {{header, count}};
    }

    FacetFile read_binary_stl(const GeometryFile       &file,
                              std::vector<std::string> &warnings)
    {
      check_facet_count(file, (file.size - header) / record);
      const std::string bytes = file.contents();
      FacetFile         mesh;
      for (const auto &[first, count] : find_records(file, bytes, warnings))
        for (std::size_t f = 0; f < count; ++f)
          {
            const unsigned int n = mesh.vertices.size();
            mesh.facets.push_back({n, n + 1, n + 2});
            mesh.vertices.resize(n + 3);
            // The normal comes first.
            for (std::size_t i = 0; i < 9; ++i)
              {
                const std::uint32_t bits =
                  little_endian(bytes, first + f * record + 12 + 4 * i);
                float coordinate;
                std::memcpy(&coordinate, &bits, sizeof(bits));
                mesh.vertices[n + i / 3][i % 3] = coordinate;
              }
          }
      check_finite(file, mesh);
      return mesh;
    }

    FacetFile read_stl(const GeometryFile       &file,
                       std::vector<std::string> &warnings)
    {
      // A binary file may start with "solid" too, so its size decides.
      const std::string   start = file.head(512);
      const std::uint64_t count =
        start.size() < header ? 0 : little_endian(start, header - 4);
      const std::uint64_t size = header + record * count;

      if (size != file.size &&
          decode_text(start).find('\0') == std::string::npos)
        return read_ascii_stl(file, warnings);
      if (size > file.size)
        file.refuse(
          sentence("is truncated, or is not an STL file: its header announces ",
                   count,
                   " facets, which take ",
                   size,
                   " bytes, and it has ",
                   file.size,
                   "."));
      return read_binary_stl(file, warnings);
    }
  } // namespace

  FacetFile take_facets(const GeometryFile &file, const Triangles &triangles)
  {
    if (triangles.faces.empty())
      file.refuse("holds no facets.");
    check_facet_count(file, triangles.faces.size());
    for (const auto &face : triangles.faces)
      for (const unsigned int corner : face)
        if (corner >= triangles.vertices.size())
          file.refuse(sentence("has a face with the vertex ",
                               corner,
                               ", but only ",
                               triangles.vertices.size(),
                               " vertices. They count from 0."));
    FacetFile mesh;
    mesh.vertices = triangles.vertices;
    mesh.facets   = triangles.faces;
    check_finite(file, mesh);
    return mesh;
  }

  FacetFile read_facets(const GeometryFile       &file,
                        std::vector<std::string> &warnings)
  {
    FacetFile mesh = lower_case_extension(file.path) == ".obj" ?
                       read_obj(file) :
                       read_stl(file, warnings);
    if (mesh.facets.empty())
      file.refuse("holds no facets. Export the surface again.");
    check_facet_count(file, mesh.facets.size());
    return mesh;
  }
} // namespace Interflux::internal
