#include <interflux/internal/base/encoding.h>
#include <interflux/internal/geometry/gmsh_file.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <unordered_map>

namespace Interflux::internal
{
  namespace
  {
    struct ElementType
    {
      unsigned int dimension, n_corners, n_nodes;
    };

    /// Gmsh's element types up to third order, and up to fifth in part.
    const std::map<int, ElementType> element_types = {
      {15, {0, 1, 1}},  {1, {1, 2, 2}},   {8, {1, 2, 3}},   {26, {1, 2, 4}},
      {27, {1, 2, 5}},  {28, {1, 2, 6}},  {2, {2, 3, 3}},   {9, {2, 3, 6}},
      {20, {2, 3, 9}},  {21, {2, 3, 10}}, {23, {2, 3, 15}}, {25, {2, 3, 21}},
      {3, {2, 4, 4}},   {16, {2, 4, 8}},  {10, {2, 4, 9}},  {36, {2, 4, 16}},
      {37, {2, 4, 25}}, {38, {2, 4, 36}}, {4, {3, 4, 4}},   {11, {3, 4, 10}},
      {29, {3, 4, 20}}, {30, {3, 4, 35}}, {31, {3, 4, 56}}, {5, {3, 8, 8}},
      {17, {3, 8, 20}}, {12, {3, 8, 27}}, {92, {3, 8, 64}}, {6, {3, 6, 6}},
      {18, {3, 6, 15}}, {13, {3, 6, 18}}, {90, {3, 6, 40}}, {7, {3, 5, 5}},
      {19, {3, 5, 13}}, {14, {3, 5, 14}}};

    bool is_blank(const char c)
    {
      return static_cast<unsigned char>(c) <= ' ';
    }

    /// Reads words and numbers, and says where the file goes wrong.
    class Scanner
    {
    public:
      explicit Scanner(const GeometryFile &file)
        : file(file)
        , text(without_byte_order_mark(file.contents()))
      {}

      /// The next word, or nothing at the end of the file.
      std::string_view word()
      {
        while (position < text.size() && is_blank(text[position]))
          ++position;
        const std::size_t start = position;
        while (position < text.size() && !is_blank(text[position]))
          ++position;
        return std::string_view(text).substr(start, position - start);
      }

      /// What remains of the line. Binary data start after it.
      std::string_view rest_of_line()
      {
        const std::size_t start = position;
        position = std::min(text.find_first_of(binary ? "\n" : "\r\n", start),
                            text.size() - 1) +
                   1;
        return std::string_view(text).substr(start, position - start);
      }

      /// A number that is text in any file.
      template <typename Number>
      Number written()
      {
        std::string_view digits = word();
        if (digits.empty())
          refuse("it ends early");
        if (digits[0] == '+')
          digits.remove_prefix(1);
        Number      number = 0;
        const char *last   = digits.data() + digits.size();
        if (const auto [end, error] =
              std::from_chars(digits.data(), last, number);
            error != std::errc() || end != last)
          refuse("a number was expected, not " + excerpt(digits));
        return number;
      }

      /// A number that is binary in a binary file.
      template <typename Number>
      Number next()
      {
        if (!binary)
          return written<Number>();
        if (text.size() - position < sizeof(Number))
          refuse("it ends early");
        Number number;
        std::memcpy(&number, &text[position], sizeof(Number));
        position += sizeof(Number);
        return number;
      }

      /// Pass over some numbers.
      template <typename Number>
      void skip(const std::uint64_t count)
      {
        for (std::uint64_t i = 0; i < count; ++i)
          next<Number>();
      }

      /// Refuse a count of items that the rest of the file cannot hold.
      std::uint64_t plausible(const std::uint64_t count) const
      {
        if (count > text.size() - position)
          refuse(sentence(
            "it announces ", count, " entries and is too short for them"));
        return count;
      }

      void expect(const std::string &marker)
      {
        if (const std::string_view found = word(); found != marker)
          refuse(marker + " was expected, not " +
                 (found.empty() ? "the end" : excerpt(found)));
      }

      void skip_to(const std::string &marker)
      {
        const std::size_t found = text.find(marker, position);
        if (found == std::string::npos)
          refuse(excerpt(marker) + " is missing");
        position = found;
      }

      [[noreturn]] void refuse(const std::string &cause) const
      {
        file.refuse(sentence(
          "is damaged or truncated at ",
          binary ?
            sentence("byte ", position) :
            sentence("line ",
                     1 + std::count(text.data(), text.data() + position, '\n')),
          ": ",
          cause,
          ". Save the mesh again."));
      }

      const GeometryFile &file;
      bool                binary = false;

    private:
      const std::string text;
      std::size_t       position = 0;
    };

    class Parser
    {
    public:
      explicit Parser(const GeometryFile &file)
        : in(file)
      {}

      GmshMesh parse()
      {
        for (std::string_view word = in.word(); !word.empty(); word = in.word())
          {
            // Gmsh too passes over anything between sections.
            const std::string section(word.substr(1));
            in.rest_of_line();
            if (word[0] != '$')
              continue;

            if (section == "MeshFormat")
              read_format();
            else if (section == "PhysicalNames")
              read_names();
            else if (section == "Entities" && has_blocks)
              read_entities();
            else if (section == "Nodes")
              has_blocks ? read_node_blocks() : read_node_list();
            else if (section == "Elements")
              has_blocks ? read_element_blocks() : read_element_list();
            else if (section == "PartitionedEntities")
              in.file.refuse(
                "is partitioned. Save it without Gmsh's -part option; it is "
                "divided among the ranks as it is read.");
            else if (section == "ParametricNodes")
              in.file.refuse(
                "has parametric nodes. Save it with Mesh.SaveParametric = 0.");
            else
              in.skip_to("$End" + section);
            in.expect("$End" + section);
          }
        return std::move(mesh);
      }

    private:
      using Size = std::uint64_t;

      void read_format()
      {
        const auto version = in.written<double>();
        has_blocks         = version == 4.1;
        if (!has_blocks && !(version >= 2 && version < 3))
          in.file.refuse(
            sentence("has Gmsh's format ",
                     version,
                     ". Save it with -format msh41 or -format msh22."));
        in.binary            = in.written<int>() != 0;
        const auto word_size = in.written<int>();
        if (in.binary)
          {
            in.rest_of_line();
            if (word_size != 8 || in.next<int>() != 1)
              in.file.refuse("is binary, and damaged or from another kind of "
                             "machine. Save it with Mesh.Binary = 0.");
          }
      }

      unsigned int checked_dimension(const int dimension) const
      {
        if (dimension < 0 || dimension > 3)
          in.refuse(sentence(dimension, " is not a dimension"));
        return dimension;
      }

      /// The sign of a physical tag gives only an orientation.
      static unsigned int group_number(const int tag)
      {
        return static_cast<unsigned int>(std::abs(static_cast<long>(tag)));
      }

      void read_names()
      {
        for (Size n = in.plausible(in.written<Size>()); n > 0; --n)
          {
            const unsigned int dimension = checked_dimension(in.written<int>());
            const unsigned int group     = group_number(in.written<int>());
            const std::string_view line  = in.rest_of_line();
            const std::size_t first = line.find('"'), last = line.rfind('"');
            if (first == last)
              in.refuse("a physical name needs double quotes");
            if (last > first + 1)
              mesh.names[dimension][group] =
                line.substr(first + 1, last - first - 1);
          }
      }

      void read_entities()
      {
        std::array<Size, 4> counts;
        for (Size &count : counts)
          count = in.plausible(in.next<Size>());
        for (unsigned int dimension = 0; dimension < 4; ++dimension)
          for (Size n = counts[dimension]; n > 0; --n)
            {
              std::vector<unsigned int> &groups =
                entity_groups[dimension][in.next<int>()];
              // A point or a bounding box, whose text may overflow a double.
              for (int i = 0; i < (dimension == 0 ? 3 : 6); ++i)
                in.binary ? in.skip<double>(1) : void(in.word());
              const Size n_groups = in.next<Size>();
              if (n_groups > 100)
                in.refuse("an entity is in more than 100 physical groups");
              for (Size g = 0; g < n_groups; ++g)
                groups.push_back(group_number(in.next<int>()));
              if (dimension > 0)
                in.skip<int>(in.plausible(in.next<Size>()));
            }
      }

      void read_node(const Size tag)
      {
        std::array<double, 3> point;
        for (double &coordinate : point)
          if (coordinate = in.next<double>(); !std::isfinite(coordinate))
            in.refuse(sentence("node ", tag, " is not finite"));
        if (!node_index.emplace(tag, mesh.nodes.size()).second)
          in.refuse(sentence("node ", tag, " is defined twice"));
        mesh.nodes.push_back(point);
      }

      void read_node_list()
      {
        const Size count = in.plausible(in.written<Size>());
        in.rest_of_line();
        for (Size n = 0; n < count; ++n)
          read_node(in.next<unsigned int>());
      }

      void read_node_blocks()
      {
        const Size n_blocks = in.plausible(in.next<Size>());
        in.skip<Size>(3);
        for (Size block = 0; block < n_blocks; ++block)
          {
            const unsigned int dimension = checked_dimension(in.next<int>());
            in.skip<int>(1);
            const bool        parametric = in.next<int>() != 0;
            std::vector<Size> tags;
            for (Size n = in.plausible(in.next<Size>()); n > 0; --n)
              tags.push_back(in.next<Size>());
            for (const Size tag : tags)
              {
                read_node(tag);
                in.skip<double>(parametric ? dimension : 0);
              }
          }
      }

      const ElementType &element_type(const int number) const
      {
        const auto found = element_types.find(number);
        if (found == element_types.end())
          in.file.refuse(sentence("has elements of Gmsh's type ",
                                  number,
                                  ". Mesh it with Mesh.ElementOrder = 1."));
        return found->second;
      }

      template <typename NodeTag>
      void read_element(const ElementType        &type,
                        const Size                tag,
                        std::vector<unsigned int> groups)
      {
        GmshElement element{tag, {}, std::move(groups)};
        for (unsigned int c = 0; c < type.n_corners; ++c)
          {
            const auto node  = in.next<NodeTag>();
            const auto found = node_index.find(node);
            if (found == node_index.end())
              in.refuse(sentence("element ",
                                 tag,
                                 " uses node ",
                                 node,
                                 ", which is not defined"));
            element.corners.push_back(found->second);
          }
        in.skip<NodeTag>(type.n_nodes - type.n_corners);
        mesh.high_order = mesh.high_order || type.n_nodes > type.n_corners;
        mesh.elements[type.dimension].push_back(std::move(element));
      }

      Size checked_element_count(const Size count) const
      {
        // Faces on the boundary are elements too.
        if (in.plausible(count) > 2 * most_gmsh_cells)
          in.file.refuse(sentence("has ",
                                  count,
                                  " elements; the limit is ",
                                  most_gmsh_cells,
                                  " cells. Mesh it more coarsely."));
        return count;
      }

      void read_element_list()
      {
        const Size count = checked_element_count(in.written<Size>());
        in.rest_of_line();
        // A binary file gives the type and the number of tags once per run.
        int          type   = 0;
        unsigned int n_tags = 0, left_in_run = 0;
        for (Size n = 0; n < count; ++n)
          {
            if (in.binary && left_in_run-- == 0)
              {
                type        = in.next<int>();
                left_in_run = in.next<unsigned int>() - 1;
                n_tags      = in.next<unsigned int>();
              }
            const Size tag = in.next<unsigned int>();
            if (!in.binary)
              {
                type   = in.next<int>();
                n_tags = in.next<unsigned int>();
              }
            std::vector<unsigned int> groups;
            if (n_tags > 0)
              {
                if (const int group = in.next<int>(); group != 0)
                  groups.push_back(group_number(group));
                in.skip<int>(in.plausible(n_tags - 1));
              }
            read_element<unsigned int>(
              element_type(type), tag, std::move(groups));
          }
      }

      void read_element_blocks()
      {
        const Size n_blocks = in.plausible(in.next<Size>());
        checked_element_count(in.next<Size>());
        in.skip<Size>(2);
        for (Size block = 0; block < n_blocks; ++block)
          {
            const unsigned int dimension = checked_dimension(in.next<int>());
            const auto &groups      = entity_groups[dimension][in.next<int>()];
            const ElementType &type = element_type(in.next<int>());
            for (Size n = checked_element_count(in.next<Size>()); n > 0; --n)
              read_element<Size>(type, in.next<Size>(), groups);
          }
      }

      Scanner  in;
      GmshMesh mesh;
      bool     has_blocks = false; ///< Format 4.1 rather than 2.2.
      std::unordered_map<Size, unsigned int>                  node_index;
      std::array<std::map<int, std::vector<unsigned int>>, 4> entity_groups;
    };
  } // namespace

  GmshMesh parse_gmsh(const GeometryFile &file)
  {
    if (without_byte_order_mark(file.head(65536)).find("$MeshFormat") ==
        std::string::npos)
      file.refuse(
        "is not a Gmsh mesh: it does not start with $MeshFormat. Make one with "
        "'gmsh -2 FILE.geo -format msh41', or -3 in three dimensions.");
    return Parser(file).parse();
  }
} // namespace Interflux::internal
