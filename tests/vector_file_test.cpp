#include <clocale>

#include "harness.h"

using namespace std::string_literals;

static Vector read_as_vector(const std::string &content, int64_t n) {
    Vector values(n);
    check([&](mfcma_error *e) {
        return mfcma_read_vector(write_file("vector", content).c_str(), n, values.data(), e);
    });
    return values;
}

static std::string as_utf16(const std::string &text, bool big_endian) {
    std::string wide;
    for (const char letter : text)
        wide += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
    return wide;
}

TEST(VectorFiles, OrdinaryFormsGiveTheSameValues) {
    const Names forms = {"1.5\n-2\n0.25\n",
                         "1.5,-2,0.25",
                         "1.5, -2, 0.25,\n",
                         "1.5;-2;0.25\r\n",
                         "1.5\t-2\t0.25",
                         "  1.5   -2 .25  ",
                         "1.5\r-2\r0.25",
                         "\n\n1.5\n\n-2\n0.25\n\n",
                         "x\n1.5\n-2\n0.25",
                         "My start\nx0 (m)\n1.5\n-2\n0.25",
                         "# NumPy 1 2\n1.500000e+00\n-2.0E0 # note\n2.5e-01\n",
                         "% MATLAB\n   1.5000000e+00  -2.0000000e+00   2.5000000e-01\r\n",
                         "a,b,c\n1.5,-2,0.25",
                         "1,5\n-2\n0,25",
                         "1,5;-2;0,25",
                         "1,5\t-2,0\t0,25",
                         "\"1,5\",\"-2\",\"0,25\"",
                         "sep=;\n1,5;;\n-2;;\n0,25;;\n;;\n",
                         "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",0.25\n",
                         "\"\";\"x\"\n\"1\";1,5\n\"2\";-2\n\"3\";0,25\n",
                         "\"x\"\n\"1\" 1.5\n\"2\" -2\n\"3\" 0.25\n",
                         ",0\n0,1.5\n1,-2.0\n2,0.25\n",
                         ",0,1,2\n0,1.5,-2,0.25\n",
                         "\t0\n0\t1.5\n1\t-2.0\n2\t0.25\n",
                         "\tx\r\n0\t1.5\r\n1\t-2.0\r\n2\t0.25\r\n",
                         "\t0\t1\t2\n0\t1.5\t-2\t0.25\n",
                         "\tx\n\t1.5\t\n\t-2\t\n\t0.25\t\n",
                         "name,value\nalpha,1.5\nbeta,-2\ngamma,0.25\n",
                         ";0\na;1,5\nb;-2\nc;0,25\n",
                         "\t0\na\t1,5\nb\t-2,0\nc\t0,25\n",
                         ",0\na,1.5\nb,-2\nc,0.25\n",
                         "name;value\na;1,5\nb;-2\nc;0,25\n",
                         "name\tfirst value\nlayer 1\t1.5\nlayer 2\t-2\nthe last\t0.25\n",
                         "name,value\n\"a, b\",1.5\nlayer 2,-2.0\n\"c;\",0.25\n",
                         "1.5,\t-2,\t0.25",
                         "\"name\",\"value\"\n\"a\",\"1.5\"\n\"b\",\"-2\"\n\"c\",\"25e-2\"\n",
                         "name,value\na,\"1,5\"\nb,\"-2\"\nc,\"0,25\"\n",
                         "\"1\",\"1.5\"\n\"2\",\"-2\"\n\"3\",\"0.25\"\n",
                         "\"a\",\"b\",\"c\"\n\"1\",\"1.5\",\"-2\",\"0.25\"\n",
                         "none,1.5\nb,-2\ntrue,0.25\n",
                         "- 1.5\n- -2\n- 0.25\n",
                         "x\n1.5\n-2\n0.25\n;\n",
                         "0,1,2\n1.5,-2,0.25\n",
                         "sep=;\n0;1;2\n1,5;-2;0,25\n",
                         "\"0\"\t\"1\"\t\"2\"\n1.5\t-2\t0.25\n",
                         "     0  1     2\n0  1.5 -2  0.25\n",
                         "[1] 1.5 -2 0.25\n",
                         "$par\n [1]  1.50 -2.00\n [3]  0.25\n\n",
                         "[1] 1,5\n[2] -2\n[3] 0,25\n",
                         "[[1.5]\n [-2]\n [0.25]]",
                         "[1.5] [-2] [0.25]",
                         "[\n\t1.5,\n\t-2,\n\t0.25\n]\n",
                         "[1.5, -2, 0.25]",
                         "\uFEFF1.5\n\u22122\n0.25",
                         "Gr\366\337e\n1.5\n-2\n+0.25\x1A",
                         "\uFF11.\uFF15\n-2\n0.25",
                         "1.5D0\n-2\n0.25",
                         "\xFF\xFE" + as_utf16("x\r\n1.5\r\n-2\r\n0.25\r\n", false),
                         "\xFE\xFF" + as_utf16("1.5\t-2\t0.25", true),
                         as_utf16("1.5\n-2\n0.25", false)};
    for (const std::string &form : forms)
        EXPECT_NO_THROW(EXPECT_EQ(read_as_vector(form, 3), (Vector{1.5, -2, 0.25})) << form)
            << form;
    EXPECT_EQ(read_as_vector("-Inf\ninf\nInfinity\n-\xE2\x88\x9E", 4),
              (Vector{-INFINITY, INFINITY, INFINITY, -INFINITY}));
    EXPECT_EQ(read_as_vector(";0\na;1,5\nb;2,25\nc;0,75", 3), (Vector{1.5, 2.25, 0.75}));
    for (const char *marks : {"True\nFalse\n", "[true, false]", ",0\n0,TRUE\n1,FALSE\n"})
        EXPECT_EQ(read_as_vector(marks, 2), (Vector{1, 0})) << marks;
    EXPECT_EQ(read_as_vector("1,5", 2), (Vector{1, 5}));
    EXPECT_EQ(read_as_vector("1,5", 1), (Vector{1.5}));
    EXPECT_EQ(read_as_vector("1,234\n0,5", 2), (Vector{1.234, 0.5}));
}

TEST(VectorFiles, WhatIsWrongOrAmbiguousIsRefusedWithTheLine) {
    const std::vector<std::pair<std::string, Names>> cases = {
        {"1\n2\n", {"2 values", "line 2", "dimension is 3"}},
        {"[1] 4 5\n", {"2 values"}},
        {"[1] 4\n[3] 5 6\n", {"line 2", "[2]"}},
        {"[1] 4 NA 6\n", {"line 1", "'NA'"}},
        {"0,1,2\n4,5\n", {"one row or one column"}},
        {"1,2,3\n4,5,6\n", {"one row or one column"}},
        {"# a; b\nlower,upper\n-5,5\n-5,5\n-5,5\n", {"two columns"}},
        {"1,2,3,4", {"4 values"}},
        {"1\n2x\n3\n", {"line 2", "'2x'"}},
        {"1\n2\n3\ntotal\n", {"line 4"}},
        {"NA\n1\n2\n3", {"line 1", "'NA'"}},
        {"1\n#N/A\n2\n3", {"line 2"}},
        {",\n0,\n1,\n2,\n", {"line 2", "no value"}},
        {"a 1,5\nb 2,25\nc 0,75", {"line 1", "ambiguous"}},
        {"1O\n1\n2\n3", {"line 1"}},
        {"1.5,(2),3", {"line 1", "'(2)'"}},
        {"1,,2,3", {"line 1", "empty cell"}},
        {"1 2\n3 4\n5 6", {"one row or one column"}},
        {"5\n1,234\n2,500", {"line 2", "thousands"}},
        {"i,x\n1,5\n2,7\n3,9", {"two columns", "i,x"}},
        {",x\n0,\n1,\n2,\n", {"line 2", "no value"}},
        {";x\n1;\n2;\n3;\n", {"line 2", "no value"}},
        {"\tx\n0\t\n1\t\n2\t\n", {"line 2", "no value"}},
        {",0\n0,1.5\n1,\n2,0.25\n", {"line 3", "no value"}},
        {"1,5\n2.5\n3", {"line"}},
        {"1\n50%\n3", {"line 2"}},
        {"", {"no numbers"}},
        {"PK\3\4", {"workbook"}},
        {"12\n\0\n"s, {"line 2", "control"}},
        {std::string(2 << 20, ' '), {"limit"}}};
    for (const auto &[content, words] : cases)
        EXPECT_TRUE(
            fails([&, content = content] { read_as_vector(content, 3); }, MFCMA_ERROR_INPUT, words))
            << content.substr(0, 40);
}

TEST(VectorFiles, WrittenValuesComeBackExactlyInAnyLocale) {
    const char *locale = std::setlocale(LC_ALL, "de_DE.UTF-8");
    const Vector values = {0.1, -1e-300, 1 / 3.0};
    for (const char *name : {"best.txt", "best.npy"}) {
        check([&](mfcma_error *e) {
            return mfcma_write_vector(temporary_path(name).c_str(), 3, values.data(), e);
        });
        EXPECT_EQ(read_as_vector(read_file(temporary_path(name)), 3), values);
    }
    EXPECT_EQ(read_file(temporary_path("best.txt")).substr(0, 4), "0.10");
    EXPECT_EQ(Solver(3, {{"sigma", "0.5"}})->sigma, 0.5);
    std::setlocale(LC_ALL, "C");
    if (!locale)
        GTEST_SKIP() << "checked in the C locale only: de_DE.UTF-8 isn't installed";
}

/* As the command does without --dim: 0 if the file is refused, or its count left open. */
static int64_t count_and_read(const std::string &content, mfcma_error *error) {
    int64_t n = 0;
    const std::string path = write_file("vector", content);
    const Options options({{"x0", path}});
    if (mfcma_options_dimension(options.handle.get(), &n, error) != MFCMA_OK || n == 0)
        return 0;
    return mfcma_read_vector(path.c_str(), n, Vector(n).data(), error) == MFCMA_OK ? n : 0;
}

TEST(VectorFiles, ACountThatMayBeOneOffIsRefusedOrWarnedOfWithTheLine) {
    const std::vector<std::tuple<std::string, int, std::string>> cases = {
        {"n/a\n1\n2\n", 0, "line 1"},         {"N/A,1,2", 0, "line 1"},
        {"#DIV/0!\n1\n2\n", 0, "line 1"},     {"#DIV/0!,1,2\n", 0, "line 1"},
        {"#WERT!;\n1,5;\n2;\n", 0, "line 1"}, {"a,n/a\nb,1.5\n", 0, "line 1"},
        {"a;#DIV/0!\nb;1,5\n", 0, "line 1"},  {"0\n1\n2\n", 0, "line 1"},
        {"0\n1.5\n2\n", 3, "first line"},     {"\n1\n2\n", 2, "line 1"},
        {"\"\"\n1.5\n2.5\n", 2, "line 1"},    {",1,2\n", 2, "line 1"},
        {"a,\nb,1.5\nc,2\n", 2, "line 1"},    {"about 1.5,2,3", 2, "line 1"},
        {"about 1.5\n2\n3", 2, "line 1"},     {"x\n\n1\n2\n", 2, "line 2"},
        {"a,b\n1,4,5\n", 3, "row number"},    {"1\n\n2\n", 2, "line 2"},
        {"a,1\nb,2\nTotal,3", 3, "line 3"}};
    mfcma_error error;
    for (const auto &[content, count, line] : cases) {
        EXPECT_EQ(count_and_read(content, &error), count) << content;
        EXPECT_NE(std::string(error.message).find(line), std::string::npos)
            << content << error.message;
    }
    for (const char *clear :
         {"1\n0\n2\n\n", "x\n0\n1\n2\n", "0 1 2", "# note\n0.0\n1\n2", ",0\na,1\nb,2\nc,3\n",
          "a,0\nb,1\nc,2", "[\n 1,\n 2,\n 3\n]\n", "Title\n\n1,2,3", "x0,1,2,3", "0,1,2\n4,5,6\n",
          "[1] 4 5\n[3] 6\n", "[1]\n[2]\n[3]\n", "[1] [2] [3]"}) {
        EXPECT_EQ(count_and_read(clear, &error), 3) << clear << error.message;
        EXPECT_STREQ(error.message, "") << clear;
    }
}
