//! Functions of values and files, against what their definitions give.

use super::{check, printed, with_files};

#[test]
fn strings() {
    let table = r#"
        len("äbc" + two) => 4
        count("banana", "an") => 2
        find("äb-äb-äb", "b", two) => 7
        find("banana", "x", 0) => -1
        findFirst("banana", "na") => 2
        findLast("banana", "na") => 4
        substring("0123456789", two, 5) => 234
        substring("abcdef", -20, 2) => ab
        substring("abcdef", 5, 0) =>
        replace("a-b-c", "-", "+") => a+b+c
        getPrefix("a.b.c", ".") => a
        getSuffix("a.b.c", ".") => c
        getRange("a.b.c.d", ".", ".") => b.c
        getRange("abcd", "abc", "bcd") =>
        splitString(".b.", ".") => (3)[,b,]
        splitString("abc", "") => (5)[,a,b,c,]
        fileName("a/b/c.01.obj") => c.01.obj
        fileBasename("a/b/c.01.obj") => c.01
        fileExtension("a/b/c.01.obj") => obj
        fileDirectory("a/b/c.01.obj") => a/b/
        isNull(ln(-two)) => true
        isNull("a") => false"#;
    check(&with_files(&[]), table);
}

#[test]
fn lists() {
    let table = r#"
        listSize("a;b;") => 2
        listSize("") => 0
        listItem("a;b;c;", two) => c
        listItem("a;b;c;", -1) =>
        listFirst("a;b;c;") => a
        listLast("a;b;c;") => c
        listRange("a;b;c;d;", 1, 3) => b;c;
        listIndex("ab;cd;ce;", "c*") => 1
        listIndex("ab;cd;", "c") => -1
        listCount("ab;cb;bd;", "*b") => 2
        listAdd("a;b;", "c") => a;b;c;
        listClean(";;a;;b") => a;b;
        listTerminate("a;b") => a;b;
        listRemove("a;b;a;", "a") => b;a;
        listRemoveAll("a;b;a;", "a") => b;
        listRetainAll("xay;b;a;", "*a*") => xay;a;
        listToArray("a;b;") => (2)[a,b]
        listFromArray([1, two]) => 1;2;"#;
    check(&with_files(&[]), table);
}

#[test]
fn a_list_gives_the_same_even_draws_whether_it_is_constant_or_not() {
    let [constant, variable] = ["const", "attr"].map(|keyword| {
        let rule = "Lot --> split(x) { '0.001 : print(listRandom(all)) X. }*";
        printed(&format!("{keyword} all = \"a;b;c;d;e;\" {rule}"), &with_files(&[]))
    });
    assert_eq!(constant, variable);
    for item in ["a", "b", "c", "d", "e"] {
        // Four standard deviations of 1000 draws.
        assert!(constant.iter().filter(|drawn| *drawn == item).count().abs_diff(200) < 51);
    }
}

#[test]
fn colors() {
    let table = r##"
        colorRGBToHex(-1, 0.5, two) => #0080FF
        colorRGBOToHex(0, 0.5, 1, 0.5) => #0080FF80
        colorHSVToHex(90, 0.5, 0.5) => #608040
        colorHSVOToHex(-270, 0.5, 0.5, 0.5) => #60804080
        colorHexToR("#4080BF") => 0.251
        colorHexToG("#4080BF") => 0.502
        colorHexToB("#4080BF") => 0.749
        colorHexToO("#4080BF80") => 0.502
        colorHexToO("#4080BF") => 0
        colorHexToH("#608040") => 90
        colorHexToS("#608040") => 0.5
        colorHexToV("#608040") => 0.502
        colorRamp("greenToRed", 0) => #00FF00
        colorRamp("greenToRed", two) => #FF0000
        colorRamp("whiteToBlack", 0.5) => #808080"##;
    check(&with_files(&[]), table);
}

#[test]
fn arrays() {
    let table = r#"
        [1, [two, 3], 4] => (4)[1,2,3,4]
        [[-1; -2], [0:two; 3, 3, 3]] => (2x4)[-1,0,1,2;-2,3,3,3]
        [4:-1:two] => (3)[4,3,2]
        [4:two] => (0)[]
        size([0:0.1:1]) => 11
        size([1:1e5]) => 100000
        [1, 2; 3, 4][1, 0] => 3
        [1, 2; 3, 4][two] => 3
        [1, 2][-1] => 0
        [1, 2, 3, 4][3:-1:1] => (3)[4,3,2]
        [1:3; 4:6; 7:9][[0, 0, 1], two] => (3x1)[3;3;6]
        [1:3; 4:6; 7:9][[2, 3], -1:1] => (2x3)[0,7,8;0,0,0]
        [1:4][[1:4] .> two] => (2)[3,4]
        12 ./ [two, 3] .+ [1, 0] => (2)[7,4]
        .-[1; two] => (2x1)[-1;-2]
        .!(["a", "b"] .!= "a") => (2)[true,false]
        "a" .+ [1, two] => (2)[a1,a2]
        [1, two] == [1, 2] => true
        [1, two] != [1; 2] => true
        nRows([1:3; 4:6]) => 2
        nColumns([1:3; 4:6]) => 3
        transpose([1:3; 4:6]) => (3x2)[1,4;2,5;3,6]
        sum([1, two, 3]) => 6
        findFirst([6, 8.1, 8], 8, 0.5) => 1
        findFirst(["a", "b"], "c") => -1
        sortIndices([2, 1, 3, 3, 1]) => (5)[1,4,0,2,3]
        setElems([0, 0, 0, 0], [1:two], 7) => (4)[0,7,7,0]
        setElems([1, 2; 3, 4], 1, 0, 9) => (2x2)[1,2;9,4]
        floatArray(["1.5", "x"]) => (2)[1.5,nan]
        boolArray([0, two]) => (2)[false,true]
        stringArray() => (0)[]"#;
    check(&with_files(&[]), table);
}

#[test]
fn files() {
    let files = with_files(&[
        ("long.obj", "4 1 2"),
        ("near.obj", "19 1 11"),
        ("tall.png", "100 400"),
        ("wide.png", "200 100"),
        ("t.csv", "a;\"b;\"\"c\"\r\n1;2.5\r\n"),
    ]);
    let table = r#"
        fileExists("t.csv") && !fileExists("u.csv") => true
        fileSearch("*.obj") => long.obj;near.obj;
        filesSearch("*.png") => (2)[tall.png,wide.png]
        fileRandom("*.csv") => t.csv
        fileRandom("*.jpg") =>
        readTextFile("long.obj") => 4 1 2
        readStringTable("t.csv")[0, 1] => b;"c
        readFloatTable("t.csv")[1, 1] => 2.5
        assetInfo("long.obj", sz) => 2
        assetInfo("long.obj", tx) => -2
        imageInfo("tall.png", sy) => 400
        assetsSortRatio("near.obj;long.obj;", xz) => long.obj;near.obj;
        assetsSortSize(filesSearch("*.obj"), xz, 0) => (2)[near.obj,long.obj]
        assetsSortSize(fileSearch("*.obj"), xz, 0.2) => near.obj;
        imagesSortRatio(fileSearch("*.png"), xz) => wide.png;tall.png;
        imageBestRatio("*.png", "zx") => tall.png
        imageApproxRatio("*.png", "xz", 1) => wide.png
        assetBestRatio("*.obj", "xz") => long.obj
        assetApproxRatio("*.obj", "xz", 1) => long.obj
        assetBestSize("*.obj", "xz") => near.obj
        assetApproxSize("*.obj", "xz", 1) => near.obj
        assetFitSize("*.obj", "xz", 0.2) => near.obj"#;
    check(&files, table);
}
