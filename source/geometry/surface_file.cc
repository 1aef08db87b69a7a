#include <interflux/internal/base/encoding.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/surface_mesh.h>

#include <assimp/Importer.hpp>
#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <limits>

namespace Interflux::internal
{
  namespace
  {
    constexpr std::uint64_t most_facets = 10000000;

    void check_facet_count(const GeometryFile &file, const std::uint64_t count)
    {
      if (count > most_facets)
        file.refuse(sentence("has ",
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
      Lines(const GeometryFile &file, std::string bytes)
        : file(file)
        , text(lower_case(without_byte_order_mark(std::move(bytes))))
      {}

      /// Go to the next line that has words. A backslash continues a line.
      bool advance()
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
            continued = !words.empty() && words.back() == "\\";
            if (continued)
              words.pop_back();
          }
        return !words.empty();
      }

      /// The three numbers from word @p first on, as text.
      std::string coordinates(const std::size_t first) const
      {
        if (words.size() < first + 3)
          refuse("a vertex needs three coordinates");
        std::string result;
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

            // One spelling per value, so that repeated vertices stay equal.
            char digits[32];
            result += ' ';
            result.append(digits,
                          std::to_chars(digits,
                                        digits + sizeof(digits),
                                        static_cast<float>(value),
                                        std::chars_format::scientific,
                                        8)
                            .ptr);
          }
        return result;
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

    // Assimp misreads or skips what it does not expect, and opens the material
    // files that an OBJ file names. So it gets the checked geometry alone.

    std::string plain_ascii_stl(const GeometryFile &file)
    {
      Lines       lines(file, file.contents());
      std::string plain      = "solid surface\n";
      std::size_t n_vertices = 0;
      while (lines.advance())
        for (std::size_t w = 0; w < lines.words.size(); ++w)
          {
            const std::string_view word = lines.words[w];
            if (word == "solid" || word == "endsolid")
              break; // The rest of the line is a name.
            if (word == "endfacet" && n_vertices % 3 != 0)
              lines.refuse("a facet needs three vertices");
            if (word != "vertex")
              continue;
            if (n_vertices++ % 3 == 0)
              plain += "facet normal 0 0 0\n";
            plain += "vertex" + lines.coordinates(w + 1) + "\n";
          }
      if (n_vertices % 3 != 0)
        lines.refuse("it ends within a facet");
      if (n_vertices == 0)
        file.refuse("holds no facets. Export the surface as STL again.");
      check_facet_count(file, n_vertices / 3);
      return plain + "endsolid surface\n";
    }

    std::string plain_obj(const GeometryFile &file)
    {
      Lines       lines(file, file.contents());
      std::string vertices, faces;
      long        n_vertices = 0, highest = 0;
      std::size_t n_facets = 0;
      while (lines.advance())
        if (lines.words[0] == "v")
          {
            vertices += "v" + lines.coordinates(1) + "\n";
            ++n_vertices;
          }
        else if (lines.words[0] == "f")
          {
            // Assimp's triangulation takes cubic time in the worst case.
            if (lines.words.size() < 4 || lines.words.size() > 10001)
              lines.refuse("a face needs from 3 to 10000 vertices");
            faces += 'f';
            for (std::size_t w = 1; w < lines.words.size(); ++w)
              {
                const std::string_view word =
                  lines.words[w].substr(0, lines.words[w].find('/'));
                long        index = 0;
                const char *end =
                  std::from_chars(word.data(), word.data() + word.size(), index)
                    .ptr;
                if (index < 0)
                  index += n_vertices + 1;
                if (index <= 0 || end != word.data() + word.size())
                  lines.refuse(excerpt(word) +
                               " is not the number of a vertex");
                highest = std::max(highest, index);
                faces += ' ' + std::to_string(index);
              }
            faces += '\n';
            n_facets += lines.words.size() - 3;
          }
      if (n_facets == 0)
        file.refuse("holds no faces. Export the surface as a polygon mesh.");
      if (highest > n_vertices)
        file.refuse(sentence("is damaged or truncated: a face uses vertex ",
                             highest,
                             " of ",
                             n_vertices,
                             "."));
      check_facet_count(file, n_facets);
      return vertices + faces;
    }

    std::string plain_stl(const GeometryFile &file)
    {
      // A binary file may start with "solid" too, so its size decides.
      constexpr std::size_t header = 84, record = 50;
      const std::string     start = file.head(512);
      std::uint64_t         count = 0;
      for (std::size_t i = header; start.size() >= header && i > header - 4;
           --i)
        count = 256 * count + static_cast<unsigned char>(start[i - 1]);
      const std::uint64_t size = header + record * count;

      if (size != file.size &&
          without_byte_order_mark(start).find('\0') == std::string::npos)
        return plain_ascii_stl(file);
      if (size > file.size)
        file.refuse(
          sentence("is truncated, or is not an STL file: its header announces ",
                   count,
                   " facets, which take ",
                   size,
                   " bytes, and it has ",
                   file.size,
                   "."));
      if (count == 0)
        file.refuse("holds no facets. Export the surface as STL again.");
      check_facet_count(file, count);
      return file.head(size).replace(0, header - 4, header - 4, ' ');
    }

    void append(const GeometryFile &file, const aiMesh &part, SurfaceMesh &mesh)
    {
      const auto first = static_cast<unsigned int>(mesh.vertices.size());
      for (unsigned int v = 0; v < part.mNumVertices; ++v)
        {
          const aiVector3D &vertex = part.mVertices[v];
          mesh.vertices.push_back({vertex.x, vertex.y, vertex.z});
          if (!std::isfinite(length(mesh.vertices.back())))
            file.refuse("is damaged: it has the vertex " +
                        point_text(mesh.vertices.back()) + ".");
        }
      for (unsigned int f = 0; f < part.mNumFaces; ++f)
        if (const aiFace &face = part.mFaces[f]; face.mNumIndices == 3)
          mesh.facets.push_back({first + face.mIndices[0],
                                 first + face.mIndices[1],
                                 first + face.mIndices[2]});
    }
  } // namespace

  SurfaceMesh read_facets(const GeometryFile &file)
  {
    const bool        is_obj = lower_case_extension(file.path) == ".obj";
    const std::string plain  = is_obj ? plain_obj(file) : plain_stl(file);

    Assimp::Importer importer;
    const aiScene   *scene = importer.ReadFileFromMemory(plain.data(),
                                                       plain.size(),
                                                       aiProcess_Triangulate,
                                                       is_obj ? "obj" : "stl");
    if (scene == nullptr)
      file.refuse(sentence("is damaged (", importer.GetErrorString(), ")."));

    // Both formats place their meshes as they are, without transformations.
    SurfaceMesh mesh;
    for (unsigned int m = 0; m < scene->mNumMeshes; ++m)
      append(file, *scene->mMeshes[m], mesh);
    if (mesh.facets.empty())
      file.refuse("holds no facets.");
    return mesh;
  }
} // namespace Interflux::internal
